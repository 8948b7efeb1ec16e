/** Turns rows into fragments of vector tiles: of one tile, or of every tile that they reach down to a zoom. */
import type { Batch } from "../../../core/columns/batch.js";
import { asGeometries, asNumbers } from "../../../core/columns/layouts.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { COARSE, FINE } from "../../../core/tiles/commands.js";
import { Draft, type Feature, MOST_UNMERGED } from "../../../core/tiles/draft.js";
import type { Figure } from "../../../core/tiles/figure.js";
import { type Tile, tileId } from "../../../core/tiles/grid.js";
import { PlacedRows } from "../../../core/tiles/placed-rows.js";
import { type Properties, propertiesOf } from "../../../core/tiles/properties.js";
import type { TaskContext } from "../context.js";
import { coalesced, type Flow, positionOf } from "../flow.js";
import { TileRows } from "./tile-rows.js";

/** The more rows go down the pyramid together, the more of them merge before the shuffle. */
const PYRAMID = { rows: 1 << 18, bytes: 32 << 20 };

export function cutTiles(step: wire.CutTilesStep, flow: Flow, context: TaskContext): Flow {
  const geometry = positionOf(flow.columns, step.geometry);
  const positions = step.properties.map((id) => positionOf(flow.columns, id));
  const fields = positions.map((position) => flow.columns[position]);
  const output = new TileRows();
  const draft = new Draft(0);
  const placedIn = (batch: Batch): PlacedRows => new PlacedRows(asGeometries(batch.vector(geometry)), step.plane);
  const propertiesIn = (batch: Batch): Properties =>
    propertiesOf(fields, batch.project(positions).vectors(), batch.count);
  const begin = ({ z }: Tile): void => draft.clear(z === step.deepestZoom ? step.deepestRows : MOST_UNMERGED);

  function draw(feature: Feature, tile: Tile, placed: PlacedRows, row: number, figure?: Figure): boolean {
    feature.start = feature.end = draft.bodies.length;
    feature.row = -1;
    return placed.draw(draft.bodies, row, tile, tile.z === step.deepestZoom ? FINE : COARSE, figure);
  }

  function describe(feature: Feature, { heap, offsets }: Properties, row: number): void {
    draft.bodies.copy(heap, offsets[row], offsets[row + 1]);
    feature.end = draft.bodies.length;
  }

  /** Only the rows that are drawn have their other columns read. */
  async function* oneTile(tile: Tile): AsyncGenerator<Batch> {
    begin(tile);
    for await (const batch of coalesced(flow, (rows) => rows >= PYRAMID.rows)) {
      const placed = placedIn(batch);
      const weights = step.weight ? asNumbers(batch.vector(positionOf(flow.columns, step.weight))).values : null;
      for (let row = 0; row < batch.count; row++) {
        const feature = placed.meets(row, tile) && placed.offer(draft, row, weights ? weights[row] : 1, tile);
        if (feature) feature.row = row;
      }
      const chosen = draft.features.filter(({ row }) => row >= 0);
      const properties = propertiesIn(batch.pick(Int32Array.from(chosen, ({ row }) => row)));
      for (const [i, feature] of chosen.entries())
        if (draw(feature, tile, placed, feature.row)) describe(feature, properties, i);
    }
    draft.writeFragment(output.out);
    output.end(tileId(tile));
    yield* output.flush();
  }

  async function* pyramid(): AsyncGenerator<Batch> {
    const isEnough = (rows: number, batches: Batch[]): boolean =>
      rows >= PYRAMID.rows || batches.reduce((sum, batch) => sum + batch.byteSize(), 0) >= PYRAMID.bytes;
    for await (const batch of coalesced(flow, isEnough)) {
      const placed = placedIn(batch);
      const properties = propertiesIn(batch);
      const all = Array.from({ length: batch.count }, (_, row) => row);
      const waiting = [{ tile: { z: 0, x: 0, y: 0 }, parent: { rows: all, figures: [] as Figure[] } }];
      for (let next = waiting.pop(); next; next = waiting.pop()) {
        const { tile, parent } = next;
        const own = { rows: [] as number[], figures: [] as Figure[] };
        begin(tile);
        for (let i = 0; i < parent.rows.length; i++) {
          const row = parent.rows[i];
          if (!placed.meets(row, tile)) continue;
          const figure = placed.isPoints ? null : placed.within(row, parent.figures[i] ?? placed.figure(row), tile);
          if (figure?.length === 0) continue;
          const feature = placed.offer(draft, row, 1, tile);
          if (feature) feature.row = own.rows.length;
          if (figure) own.figures.push(figure);
          own.rows.push(row);
        }
        if (own.rows.length === 0) continue;
        context.checkCancelled();
        for (const feature of draft.features) {
          const row = own.rows[feature.row];
          if (draw(feature, tile, placed, row, own.figures[feature.row])) describe(feature, properties, row);
        }
        draft.writeFragment(output.out);
        output.end(tileId(tile));
        if (output.isFull) yield* output.flush();
        const { z, x, y } = tile;
        for (let child = 0; child < 4 && z < step.deepestZoom; child++)
          waiting.push({ tile: { z: z + 1, x: x * 2 + (child & 1), y: y * 2 + (child >> 1) }, parent: own });
      }
    }
    yield* output.flush();
  }

  return { columns: step.columns.map(decodeColumn), batches: step.tile ? oneTile(step.tile) : pyramid() };
}
