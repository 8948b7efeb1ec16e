/** Layers as vector tiles: `/tiles/KIND/NAME.json` is TileJSON, and `/tiles/KIND/NAME/Z/X/Y.mvt` a tile. */

import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { type Field, mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import { anyMeet } from "../../core/geometry/box.js";
import { Recent } from "../../core/recent.js";

import { sumOf } from "../../core/sum.js";
import { CELLS } from "../../core/tiles/draft.js";
import { boundsOf, boxesOfTile, DEEPEST_ZOOM, placeAt, type Tile } from "../../core/tiles/grid.js";
import { countName, isProperty } from "../../core/tiles/properties.js";
import type { Cluster } from "../cluster/cluster.js";
import type { Job } from "../cluster/job.js";
import type { Split, Table } from "../plan/logical/table.js";
import { planTile, type TileInput } from "../plan/stages/plan-tiles.js";
import { readFields } from "../run/held-rows.js";

import { forEachBlock } from "../run/results.js";
import { vectorLayer } from "../run/tile-archive.js";
import { json, noSuchPage, type Reply, type Request, unlisted } from "./http.js";
import { type Layer, layerName, openLayer } from "./layers.js";

const PATH = /^\/tiles\/(datasets|results)\/([\w-]+)(?:\.json|\/(\d+)\/(\d+)\/(\d+)\.(?:mvt|pbf))$/;

/** The latest tiles that took long to make are kept. A table never changes, so neither do they. */
const KEPT = { tiles: 48, bytes: 1 << 20, milliseconds: 30 };
const made = new Recent<Uint8Array>(KEPT.tiles);
const numbers = new WeakMap<Table, number>();
let tables = 0;

function tableNumber(table: Table): number {
  const number = numbers.get(table) ?? ++tables;
  numbers.set(table, number);
  return number;
}

export function serveTiles(cluster: Cluster, path: string, request: Request, takesGzip: boolean): Promise<Reply> {
  const [, kind, name, ...address] = PATH.exec(path) ?? [];
  if (!kind) throw noSuchPage();
  const { query, signal, origin } = request;
  const [z, x, y] = address.map(Number);
  if (z > DEEPEST_ZOOM || x >= 2 ** z || y >= 2 ** z) throw usageError(`There is no tile ${z}/${x}/${y}.`);
  const id = kind === "results" ? "result" : name;
  return unlisted(cluster, signal, async (job) => {
    const layer = await openLayer(job, layerName(kind, name, query));
    const { fields } = layer.table.schema;
    const shown = chosenFields(fields.filter(isProperty), query);
    if (address[0] === undefined)
      return json({
        tilejson: "3.0.0",
        name: id,
        tiles: [`${origin}/tiles/${kind}/${name}/{z}/{x}/{y}.mvt${query.size > 0 ? `?${query}` : ""}`],
        minzoom: 0,
        maxzoom: DEEPEST_ZOOM,
        ...(layer.extent && { bounds: boundsOf(layer.extent, layer.isPlane) }),
        vector_layers: [vectorLayer(id, shown, countName(fields), DEEPEST_ZOOM)],
      });
    const key = `${tableNumber(layer.table)} ${id} ${z}/${x}/${y}?${query}`;
    const bytes = made.peek(key) ?? (await tileOf(job, layer, id, shown, { z, x, y }));
    if (!bytes) return { status: 204, headers: {}, body: "" };
    if (bytes.length <= KEPT.bytes && (made.peek(key) || performance.now() - job.startedAt > KEPT.milliseconds))
      made.get(key, () => new Uint8Array(bytes));
    const headers = { "content-type": "application/vnd.mapbox-vector-tile" };
    if (takesGzip) return { headers: { ...headers, "content-encoding": "gzip" }, body: bytes };
    return { headers, body: await promisify(gunzip)(bytes) };
  });
}

/** `columns` is a list with commas, or is given once for each name. */
function chosenFields(fields: Field[], query: URLSearchParams): Field[] {
  if (!query.has("columns")) return fields;
  const all = fields.map(({ name }) => name);
  const names = query
    .getAll("columns")
    .flatMap((list) => (all.includes(list) ? list : list.split(",").filter(Boolean)));
  const unknown = names.find((name) => !all.includes(name));
  if (unknown === undefined) return fields.filter(({ name }) => names.includes(name));
  throw usageError(`There is no column "${unknown}" for tiles. The columns are: ${all.join(", ")}.`);
}

async function tileOf(
  job: Job,
  layer: Layer,
  name: string,
  shown: readonly Field[],
  tile: Tile,
): Promise<Uint8Array | null> {
  const { table, isPlane } = layer;
  const { fields } = table.schema;
  const boxes = boxesOfTile(tile, isPlane);
  const whole: Split[] = [];
  const overviews: Split[] = [];
  for (const split of table.splits) {
    if (!anyMeet(split.boxes ?? boxes, boxes)) continue;
    if (split.overview && isFineEnough(split, tile, isPlane)) overviews.push(split.overview);
    else whole.push(split);
  }
  const positions = [mainGeometry(fields), ...shown.map((field) => fields.indexOf(field))];
  const inputs = [whole, overviews].flatMap((splits): TileInput[] => {
    if (splits.length === 0) return [];
    const some: Table = { ...table, splits, bytes: sumOf(splits, ({ bytes }) => bytes) };
    const rows = readFields(some, splits === overviews ? [...positions, "ordinal"] : positions);
    const [geometry, ...properties] = rows.columns.slice(0, positions.length);
    return [{ rows, geometry, properties, weight: rows.columns[positions.length] }];
  });
  if (inputs.length === 0) return null;
  const keys = [...shown.map((field) => field.name), countName(fields)];
  const pipeline = planTile(inputs, { name, isPlane, keys }, tile, boxes);
  let bytes: Uint8Array | null = null;
  await forEachBlock(job, pipeline, schemaOf(pipeline.columns), (block) => {
    if (block.count > 0) bytes = block.getBytes(0, 1);
  });
  return bytes;
}

/** An overview stands in for its split where its cells are no larger than the tile's. */
function isFineEnough({ overview, boxes = [] }: Split, { z }: Tile, isPlane: boolean): boolean {
  const [width] = placeAt(0.5 + 1 / (2 ** z * CELLS), 0.5, isPlane);
  // A cell is less high the farther it is from the equator.
  const latitude = isPlane ? 0 : Math.min(60, Math.max(...boxes.filter((_, i) => i % 2 === 1).map(Math.abs)));
  return z < DEEPEST_ZOOM && (overview?.cell ?? Infinity) <= width * Math.cos((latitude * Math.PI) / 180);
}
