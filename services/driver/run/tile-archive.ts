/** Rows as a PMTiles archive. The executors make and hold its tiles, and the driver puts their index in front of them. */

import { createHash } from "node:crypto";
import { type Field, mainGeometry, type Schema, schemaOf } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import type { Box } from "../../core/geometry/box.js";
import { boundsOf, DEEPEST_ZOOM, fitsLonLat, unitX, unitY } from "../../core/tiles/grid.js";
import { ArchiveIndex } from "../../core/tiles/pmtiles.js";
import { countName, isProperty, propertyTypes } from "../../core/tiles/properties.js";
import { counted } from "../../core/words.js";
import type { Job } from "../cluster/job.js";

import type { Table } from "../plan/logical/table.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { planPyramid } from "../plan/stages/plan-tiles.js";
import { extentOfTable, keepRows, readFields } from "./held-rows.js";
import { forEachBlock } from "./results.js";
import { keep, stageOf } from "./stages.js";
import { keptTable } from "./tables.js";

/** Here a unit of a tile is 0.6 m or less. */
const USUAL_ZOOM = 14;
const MOST_TILES = 1 << 18;
const FEW_POINTS = 1 << 14;
const ROWS_PER_TILE = 2000;
/** Only tiles as small as this are likely to repeat. */
const REPEATED_BYTES = 1024;

export interface ArchiveOptions {
  readonly layer: string;
  readonly maxZoom?: number;
}

export function checkArchive(columns: readonly Field[], maxZoom = 0): void {
  if (mainGeometry(columns) < 0) throw usageError("Tiles need a geometry, and these rows have none. Select one.");
  if (maxZoom > DEEPEST_ZOOM)
    throw usageError(`The deepest zoom is ${DEEPEST_ZOOM}, so --max-zoom cannot be ${maxZoom}.`);
}

/** The pipeline gives the rows in lon/lat. Returns their number. */
export async function writeArchive(
  job: Job,
  pipeline: Pipeline,
  schema: Schema,
  options: ArchiveOptions,
  write: (bytes: Uint8Array) => Promise<void>,
): Promise<number> {
  const table = await keepRows(job, pipeline, schema, pipeline.label);
  const extent = extentOfTable(table);
  if (!extent)
    throw usageError(`There is nothing to put in tiles: of ${counted(table.rows, "row")}, none has a place.`);
  if (!fitsLonLat(extent))
    throw usageError(
      `Tiles need lon/lat, and these coordinates span ${extent.join()}. Declare their system with --crs.`,
    );
  const { fields } = table.schema;
  const shown = fields.filter(isProperty);
  const count = countName(fields);
  const rows = readFields(table, [mainGeometry(fields), ...shown.map((field) => fields.indexOf(field))]);
  const [geometry, ...properties] = rows.columns;
  const { layer: name, maxZoom = zoomFor(table, extent) } = options;
  const layer = { name, isPlane: false, keys: [...shown.map(({ name }) => name), count] };
  const pyramid = planPyramid({ rows, geometry, properties }, layer, maxZoom);
  const { pieces } = await keep(job, await stageOf(job, pyramid), "the tiles");
  const tiles = keptTable("the tiles", schemaOf(pyramid.columns), pieces);

  const index = new ArchiveIndex();
  const repeats = new Uint8Array(tiles.rows);
  let next = 0;
  const read = readFields(tiles, [0, 1]);
  await forEachBlock(job, read, tiles.schema, (block) => {
    for (let row = 0; row < block.count; row++, next++) {
      const bytes = block.getBytes(row, 1);
      const digest = bytes.length > REPEATED_BYTES ? null : createHash("sha256").update(bytes).digest("base64");
      if (!index.add(block.getDouble(row, 0), bytes.length, digest)) repeats[next] = 1;
    }
  });
  const metadata = { name, format: "pbf", type: "overlay", vector_layers: [vectorLayer(name, shown, count, maxZoom)] };
  await write(index.head({ metadata, bounds: boundsOf(extent, false), maxZoom }));
  next = 0;
  await forEachBlock(job, read, tiles.schema, (block) => {
    const own: Uint8Array[] = [];
    for (let row = 0; row < block.count; row++) if (!repeats[next++]) own.push(block.getBytes(row, 1));
    return write(Buffer.concat(own));
  });
  return table.rows;
}

/** An entry of TileJSON's `vector_layers`. */
export function vectorLayer(id: string, fields: readonly Field[], count: string, maxzoom: number): object {
  return { id, minzoom: 0, maxzoom, fields: propertyTypes(fields, count) };
}

/** The usual zoom, or less where the tiles would be too many, or more where they would be too full. */
function zoomFor({ rows, splits }: Table, [minX, minY, maxX, maxY]: Box): number {
  const [width, height] = [unitX(maxX, false) - unitX(minX, false), unitY(minY, false) - unitY(maxY, false)];
  const tilesAt = (z: number): number => Math.max(1, Math.min(1, width) * 2 ** z) * Math.max(1, height * 2 ** z);
  if (rows <= FEW_POINTS && splits.every(({ points }) => points)) return USUAL_ZOOM;
  let zoom = USUAL_ZOOM;
  while (tilesAt(zoom) > MOST_TILES) zoom--;
  while (zoom < USUAL_ZOOM + 4 && rows / tilesAt(zoom) > ROWS_PER_TILE) zoom++;
  return zoom;
}
