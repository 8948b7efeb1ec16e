/** Layers as vector tiles: `/tiles/KIND/NAME.json` is TileJSON, and `/tiles/KIND/NAME/Z/X/Y.mvt` a tile. */
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { type Field, mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import { anyMeet } from "../../core/geometry/box.js";
import { overviewFile } from "../../core/store/keys.js";
import { sumOf } from "../../core/sum.js";
import { CELLS } from "../../core/tiles/draft.js";
import { boundsOf, boxesOfTile, DEEPEST_ZOOM, placeAt, type Tile } from "../../core/tiles/grid.js";
import { countName, isProperty } from "../../core/tiles/properties.js";
import type { Cluster } from "../cluster/cluster.js";
import type { Job } from "../cluster/job.js";
import type { Split, Table } from "../plan/logical/table.js";
import { planTile, type TileInput } from "../plan/stages/plan-tiles.js";
import { readFields } from "../run/held-rows.js";
import type { Piece } from "../run/piece.js";
import { forEachBlock } from "../run/results.js";
import { vectorLayer } from "../run/tile-archive.js";
import { json, noSuchPage, type Reply, type Request, unlisted } from "./http.js";
import { type Layer, layerName, openLayer } from "./layers.js";

const PATH = /^\/tiles\/(datasets|results)\/([\w-]+)(?:\.json|\/(\d+)\/(\d+)\/(\d+)\.(?:mvt|pbf))$/;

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
    const bytes = await tileOf(job, layer, id, shown, { z, x, y });
    if (!bytes) return { status: 204, headers: {}, body: "" };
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
  for (const [i, split] of table.splits.entries()) {
    if (!anyMeet(split.boxes ?? boxes, boxes)) continue;
    const overview = overviewFor(layer, i, tile);
    if (overview) overviews.push(overview);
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

/** A stored partition's overview stands in for it where its cells are no larger than the tile's. */
function overviewFor({ snapshot, table, isPlane }: Layer, partition: number, { z }: Tile): Piece | null {
  const overview = snapshot?.dataset.partitions[partition].overview;
  const stored = snapshot?.partitions[partition];
  if (!overview || !stored?.file || z === DEEPEST_ZOOM) return null;
  const [width] = placeAt(0.5 + 1 / (2 ** z * CELLS), 0.5, isPlane);
  // A cell is less high the farther it is from the equator.
  const latitude = isPlane ? 0 : Math.max(...stored.boxes.filter((_, i) => i % 2 === 1).map(Math.abs));
  if (overview.cell > width * Math.cos((Math.min(60, latitude) * Math.PI) / 180)) return null;
  const { bytes, sha256, rows } = overview;
  const file = { key: overviewFile(stored.file.key), bytes, sha256, firstOrdinal: 0, rowsBefore: 0 };
  const input = { partition: { partition: { ...stored, file, rows, boxes: [] }, slice: 0, slices: 1 } };
  return { ...table.splits[partition], input, rows, bytes };
}
