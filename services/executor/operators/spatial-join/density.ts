/**
 * Counts rows in the cells of a map tile, by the centres of their boxes. A tree node that is smaller than a cell is counted
 * whole at its own centre, so a tile of the whole world visits about as many nodes as it has cells.
 */
import { Batch } from "../../../core/columns/batch.js";
import { sequence } from "../../../core/columns/selection.js";
import { NumberVector } from "../../../core/columns/vector.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { type Flow, positionOf } from "../flow.js";
import { Geometries } from "./geometries.js";
import { Side } from "./side.js";

const RADIANS = Math.PI / 180;

export function density({ box, cells, mercator, geometry, columns }: wire.DensityStep, flow: Flow): Flow {
  const [minX, minY, maxX, maxY] = box;
  const up = (y: number): number => (mercator ? Math.atanh(Math.sin(y * RADIANS)) : y);
  const [top, height] = [up(maxY), up(maxY) - up(minY)];
  const cellWidth = (maxX - minX) / cells;
  // On a Mercator tile, the cells nearest the pole span the fewest degrees.
  const cellHeight = mercator ? cellWidth * Math.cos(Math.max(maxY, -minY) * RADIANS) : height / cells;
  const counts = new Float64Array(cells * cells);

  function count(boxes: Float64Array, at: number, far: number, rows: number): void {
    const column = Math.floor((boxes[at] / 2 + boxes[at + far] / 2 - minX) / cellWidth);
    const row = Math.floor(((top - up(boxes[at + 1] / 2 + boxes[at + far + 1] / 2)) / height) * cells);
    if (column >= 0 && column < cells && row >= 0 && row < cells) counts[row * cells + column] += rows;
  }

  function add(batch: Batch): void {
    const { tree } = new Side(new Geometries(batch.columns[positionOf(flow.columns, geometry)]));
    const { nodes, items, levels, nodeSize, stride, count: placed } = tree;
    const visit = (level: number, node: number, span: number): void => {
      const at = (levels[level] + node) * 4;
      if (nodes[at] > maxX || nodes[at + 1] > maxY || nodes[at + 2] < minX || nodes[at + 3] < minY) return;
      const end = Math.min((node + 1) * span, placed);
      if (nodes[at + 2] - nodes[at] <= cellWidth && nodes[at + 3] - nodes[at + 1] <= cellHeight)
        count(nodes, at, 2, end - node * span);
      else if (level === 0) for (let item = node * span; item < end; item++) count(items, item * stride, stride - 2, 1);
      else
        for (let child = node * nodeSize; (child * span) / nodeSize < end; child++)
          visit(level - 1, child, span / nodeSize);
    };
    if (placed > 0) visit(levels.length - 2, 0, nodeSize ** (levels.length - 1));
  }

  async function* batches(): AsyncGenerator<Batch> {
    for await (const batch of flow.batches) add(batch);
    const filled = sequence(0, counts.length).filter((cell) => counts[cell] > 0);
    yield Batch.of(filled.length, [new NumberVector(Float64Array.from(filled)), new NumberVector(counts).take(filled)]);
  }
  return { columns: columns.map(decodeColumn), batches: batches() };
}
