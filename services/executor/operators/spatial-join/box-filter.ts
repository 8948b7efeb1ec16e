/** Keeps the rows that meet a box: through the column's tree if it has one, otherwise in one pass over its boxes. */
import type { Selection } from "../../../core/columns/batch.js";
import type { Boxes } from "../../../core/columns/geometry-vector.js";
import { heightsOf } from "../../../core/columns/heights.js";
import { asGeometries } from "../../../core/columns/layouts.js";
import { intersectsBox } from "../../../core/geometry/intersects.js";
import { limitPreparedShapes } from "../../../core/geometry/prepared.js";
import { searchTree } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { type Flow, mapFlow, positionOf } from "../flow.js";
import { Geometries } from "./geometries.js";

export function boxFilter(step: wire.BoxFilterStep, flow: Flow, context: TaskContext): Flow {
  const { geometry, boxes, heights, coarse } = step;
  const position = positionOf(flow.columns, geometry);
  limitPreparedShapes(context.memory / 2);
  return mapFlow(flow, flow.columns, (batch) => {
    const column = batch.columns[position];
    let rows = rowsMeeting(column, boxes, coarse);
    if (boxes.length > 4) {
      // A shape can meet both parts of a box that wraps.
      const both = Int32Array.from([...rows, ...rowsMeeting(column, boxes.slice(4), coarse)]).sort();
      rows = both.filter((row, i) => row !== both[i - 1]);
    }
    if (heights.length > 0) {
      const z = heightsOf(asGeometries(column.vector()).take(rows));
      rows = rows.filter((_, i) => z[i] >= heights[0] && z[i] <= heights[1]);
    }
    return rows.length > 0 ? [batch.pick(rows)] : [];
  });
}

let found = new Int32Array(0);

function rowsMeeting(column: Selection, box: readonly number[], coarse: boolean): Int32Array {
  const [minX, minY, maxX, maxY] = box;
  const { length, source, rows } = column;
  if (found.length < length) found = new Int32Array(length);
  if (source.tree && rows === null) {
    const geometries = new Geometries(column);
    let count = 0;
    searchTree(source.tree, minX, minY, maxX, maxY, (from, to, inside) => {
      for (let row = from; row < to; row++) {
        if (inside || coarse || intersectsBox(geometries.shape(row), minX, minY, maxX, maxY)) found[count++] = row;
      }
    });
    return found.slice(0, count);
  }
  const boxes = column.peekBoxes();
  const near = found.slice(0, boxesMeeting(boxes, minX, minY, maxX, maxY, found));
  if (coarse || boxes.stride === 2 || near.length === 0) return near;
  const geometries = new Geometries(column.pick(near, new Map(), false));
  return near.filter((_, i) => intersectsBox(geometries.shape(i), minX, minY, maxX, maxY));
}

/** Writes the rows and returns how many they are, with no branch to mispredict. */
function boxesMeeting(
  { stride, values }: Boxes,
  minX: number,
  minY: number,
  maxX: number,
  maxY: number,
  rows: Int32Array,
): number {
  const far = stride - 2;
  let count = 0;
  for (let row = 0, at = 0; at < values.length; row++, at += stride) {
    rows[count] = row;
    count +=
      +(values[at] <= maxX) & +(values[at + 1] <= maxY) & +(values[at + far] >= minX) & +(values[at + far + 1] >= minY);
  }
  return count;
}
