/** Rows to vector tiles: tasks cut them into fragments, and each tile's fragments meet in one task. */
import type { Column } from "../../../core/columns/schema.js";
import { ascending } from "../../../core/functions/expression.js";
import { encodeColumn, encodeSortKey } from "../../../core/rpc/expressions.js";
import { DEEPEST_ZOOM, type Tile } from "../../../core/tiles/grid.js";
import { newColumn } from "../logical/plan.js";
import { exchange, from, gathered, isSmall, type Pipeline, withBlockingStep, withStep } from "./pipeline.js";
import { DEFAULT_INDEX } from "./plan-index.js";

/** More rows than this on one spot would stall a map, however far in it is. */
const MOST_SERVED = 500_000;

export interface TileLayer {
  readonly name: string;
  readonly isPlane: boolean;
  /** The names of the properties, and then of the count. */
  readonly keys: readonly string[];
}

export interface TileInput {
  readonly rows: Pipeline;
  readonly geometry: Column;
  readonly properties: readonly Column[];
  /** How many rows each stands for. */
  readonly weight?: Column;
}

interface Depth {
  readonly deepestZoom: number;
  readonly deepestRows: number;
}

/** Gives the tile's id and its bytes, or no row if it is empty. `boxes` hold all that it can draw. */
export function planTile(inputs: readonly TileInput[], layer: TileLayer, tile: Tile, boxes: number[]): Pipeline {
  const depth = { deepestZoom: DEEPEST_ZOOM, deepestRows: MOST_SERVED };
  const columns = tileColumns();
  const fragments = inputs.map((input) => {
    const boxFilter = { geometry: input.geometry.id, boxes, heights: [], coarse: true };
    const text = (): string => "keep the rows near the tile";
    const rows = tile.z === 0 ? input.rows : withStep(input.rows, { step: { boxFilter }, text });
    return cut({ ...input, rows }, layer, depth, columns, tile);
  });
  const all =
    fragments.length === 1
      ? gathered(fragments[0], { kind: "single" }, 0)
      : { ...from({ kind: "union", inputs: fragments }, columns, layer.name, 0), together: true };
  return merged(all, layer, depth);
}

/** Gives the id and the bytes of every tile, in order. At the deepest zoom no row merges with another. */
export function planPyramid(input: TileInput, layer: TileLayer, deepestZoom: number): Pipeline {
  const depth = { deepestZoom, deepestRows: Number.MAX_SAFE_INTEGER };
  const { rows, geometry } = input;
  const near = isSmall(rows) ? rows : exchange(rows, { kind: "cells", geometry, options: DEFAULT_INDEX }, rows.work);
  const fragments = cut({ ...input, rows: near }, layer, depth, tileColumns(), null);
  const [tile] = fragments.columns;
  const keys = [encodeSortKey(ascending(tile))];
  const sorted = (own: Pipeline): Pipeline =>
    withBlockingStep(own, { step: { sort: { keys } }, text: () => "sort by tile" });
  // The first tiles are the fullest, so ranges of them would share the work badly.
  const bytes = rows.work * (deepestZoom + 1);
  const tiles = merged(sorted(exchange(fragments, { kind: "hash", columns: [tile] }, bytes)), layer, depth);
  return sorted(exchange(tiles, { kind: "range", order: keys }, bytes));
}

function tileColumns(): Column[] {
  return [newColumn("tile", { type: "double" }), newColumn("bytes", { type: "bytes" })];
}

function cut(input: TileInput, layer: TileLayer, depth: Depth, columns: Column[], tile: Tile | null): Pipeline {
  const cutTiles = {
    ...depth,
    tile,
    plane: layer.isPlane,
    geometry: input.geometry.id,
    weight: input.weight?.id ?? 0,
    properties: input.properties.map(({ id }) => id),
    columns: columns.map(encodeColumn),
  };
  const text = (): string =>
    tile ? "draw the rows in a tile" : `cut the rows into tiles to zoom ${depth.deepestZoom}`;
  return withBlockingStep(input.rows, { step: { cutTiles }, text }, columns);
}

function merged(fragments: Pipeline, { name, keys }: TileLayer, depth: Depth): Pipeline {
  const mergeTiles = { ...depth, layer: name, keys: [...keys] };
  return withBlockingStep(fragments, { step: { mergeTiles }, text: () => "merge and encode each tile" });
}
