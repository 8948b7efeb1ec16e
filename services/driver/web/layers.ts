/** A layer is a stored dataset or a held result, in the coordinates that a map draws. */
import { isNumber, mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { valueText } from "../../core/columns/text.js";
import { usageError } from "../../core/errors.js";
import type { Box } from "../../core/geometry/box.js";
import { type Classes, classesOf } from "../../core/map/classes.js";
import type { Cells, LayerView } from "../../core/map/data.js";
import { withNestedAsJson } from "../../core/rows/nested-text.js";
import { boundsOf, fitsLonLat, placeAt } from "../../core/tiles/grid.js";
import { countName } from "../../core/tiles/properties.js";

import type { Job } from "../cluster/job.js";
import type { Table } from "../plan/logical/table.js";
import { exchange, isSmall } from "../plan/stages/pipeline.js";
import { DEFAULT_INDEX } from "../plan/stages/plan-index.js";
import { extentOfTable, keepRows, leaseRows, useRows } from "../run/held-rows.js";
import { plan, withOrdinal } from "../run/planning.js";
import { forEachBlock } from "../run/results.js";
import { sourcesOf } from "../run/sources.js";
import { samplesOf, storedTable } from "../run/tables.js";
import { inLonLat } from "../sql/bind.js";
import { cellsIn, queryOver, resultTable } from "./results.js";
import { columnViews } from "./tables.js";

/** A result this large is copied in the order of space, once it has been read through so many times. */
const SORTED = { rows: 1e6, reads: 24 };
const MOST_CLASSIFIED = 200_000;

export interface LayerName {
  readonly kind: "datasets" | "results";
  readonly name: string;
  /** Whether to draw its own coordinates on a plane, whatever their system. */
  readonly isBare: boolean;
}

export interface Layer {
  readonly table: Table;
  readonly extent: Box | null;
  readonly isPlane: boolean;
}

export function layerName(kind: string, name: string, query: URLSearchParams): LayerName {
  if (kind === "datasets" || kind === "results") return { kind, name, isBare: query.has("plane") };
  throw usageError('A layer is among "datasets" or "results".');
}

/** The lease of a layer's copy. A client's ids have no space, so none can take its place. */
export function copyId(name: string, version = 0): string {
  return `map of ${name} ${version}`;
}

const uses = new WeakMap<Table, { reads: number; isCopied: boolean }>();

export async function openLayer(job: Job, layer: LayerName): Promise<Layer> {
  const [table, version] = await openRows(job, layer);
  if (mainGeometry(table.schema.fields) < 0) throw usageError(`There is no geometry to draw in ${table.name}.`);
  const own = await queryOver(job, table);
  const isConverted = !layer.isBare && (await inLonLat(own, sourcesOf(job))).plan !== own.plan;
  const id = copyId(layer.name, version);
  const use = uses.get(table) ?? { reads: 0, isCopied: false };
  uses.set(table, use);
  const isDue = table.origin.kind === "kept" && !layer.isBare && table.rows > SORTED.rows && ++use.reads > SORTED.reads;
  if ((isConverted || isDue) && !job.cluster.leases.has(id)) {
    use.isCopied = false;
    leaseRows(job.cluster, id, (copying) => copyForMap(copying, layer)).then(
      () => {
        use.isCopied = true;
      },
      () => {
        use.reads = -Infinity;
      },
    );
  }
  const drawn = (isConverted || (isDue && use.isCopied) ? await useRows(job, id) : undefined) ?? table;
  const extent = extentOfTable(drawn);
  const isPlane = layer.isBare || (!drawn.schema.crs && extent !== null && !fitsLonLat(extent));
  return { table: drawn, extent, isPlane };
}

async function openRows(job: Job, { kind, name }: LayerName): Promise<[Table, version: number]> {
  if (kind === "results") return [await resultTable(job, name), 0];
  const snapshot = await sourcesOf(job).snapshot(name);
  return [storedTable(snapshot), snapshot.version];
}

/** In lon/lat, and in splits that each cover a small area. */
async function copyForMap(job: Job, layer: LayerName): Promise<Table> {
  const [table] = await openRows(job, layer);
  job.title = `prepare the map of ${table.name}`;
  const query = await inLonLat(await queryOver(job, table), sourcesOf(job));
  const { pipeline, bytes } = await plan(job, ...withOrdinal(query));
  const by = { kind: "cells", geometry: query.columns[mainGeometry(query.columns)], options: DEFAULT_INDEX } as const;
  const rows = table.origin.kind === "stored" || isSmall(pipeline) ? pipeline : exchange(pipeline, by, bytes);
  return keepRows(job, rows, schemaOf(query.columns), table.name);
}

export function layerView({ table, extent, isPlane }: Layer): LayerView {
  return {
    rows: table.rows,
    columns: columnViews(table.schema),
    countName: countName(table.schema.fields),
    bounds: extent && (isPlane ? boundsOf(extent, true) : acrossAntimeridian(table, boundsOf(extent, false))),
    isOnEarth: !isPlane && table.schema.crs !== null,
    isPoints: table.splits.every(({ points, boxes }) => points || !boxes?.length),
  };
}

/** Rows on both sides of the antimeridian, with half the world empty between them, are shown together. */
function acrossAntimeridian(table: Table, bounds: Box): Box {
  const spans =
    samplesOf(table)?.flatMap(({ places }) =>
      chunked(places, 5).map(([x, , , width]) => [x - width / 2, x + width / 2]),
    ) ?? table.splits.flatMap(({ boxes = [] }) => chunked(boxes, 4).map(([west, , east]) => [west, east]));
  let reached = Infinity;
  for (const [west, east] of spans.filter(([west, east]) => east - west < 180).sort((a, b) => a[0] - b[0])) {
    if (west - reached > 180) return [west - 360, bounds[1], reached, bounds[3]];
    reached = reached === Infinity ? east : Math.max(reached, east);
  }
  return bounds;
}

function chunked(numbers: readonly number[], size: number): number[][] {
  return Array.from({ length: numbers.length / size }, (_, i) => numbers.slice(i * size, (i + 1) * size));
}

/** The row nearest to a place, if it is within reach. Both are in the unit square of the tile grid. */
export async function rowAt(
  job: Job,
  { table, isPlane }: Layer,
  [x, y, reach]: readonly number[],
): Promise<Cells | null> {
  const box = [...placeAt(x - reach, y + reach, isPlane), ...placeAt(x + reach, y - reach, isPlane)];
  const targets = [{ point: placeAt(x, y, isPlane), box: [], wkb: new Uint8Array(0), wkt: "" }];
  const condition = {
    nearest: 1,
    distance: null,
    predicate: "PREDICATE_UNSPECIFIED",
    metric: "METRIC_PLANAR",
  } as const;
  // The search is in plain numbers, so that a place off the edge of the world is no error.
  const bare = { ...table, schema: { ...table.schema, crs: null } };
  const query = await queryOver(job, bare, (input) => ({
    query: { input: { range: { input, box } }, targets, condition, numbered: false },
  }));
  const { pipeline } = await plan(job, query.plan, query.columns.slice(0, table.schema.fields.length));
  return (await cellsIn(job, pipeline))[0] ?? null;
}

/** Of all the rows, or of a sample of a large layer. */
export async function classesFor(job: Job, { table }: Layer, name: string): Promise<Classes & { isSampled: boolean }> {
  const position = table.schema.fields.findIndex((field) => field.name === name && field.type !== "geometry");
  if (position < 0) throw usageError(`There is no column "${name}" to colour by.`);
  const fraction = MOST_CLASSIFIED / table.rows;
  const query = await queryOver(job, table);
  const column = query.columns[position];
  const geometry = query.columns[mainGeometry(query.columns)];
  const rows =
    fraction < 1
      ? ({ kind: "sample", input: query.plan, by: [geometry, column], fraction, seed: 1 } as const)
      : query.plan;
  const isNumeric = isNumber(column.type);
  const values: (string | number | null)[] = [];
  await forEachBlock(job, (await plan(job, rows, [column])).pipeline, schemaOf([column]), (own) => {
    const block = withNestedAsJson(own);
    for (let row = 0; row < block.count && values.length < MOST_CLASSIFIED * 2; row++) {
      const value = block.isNull(row, 0) ? null : block.getValue(row, 0);
      values.push(value === null ? null : isNumeric ? Number(value) : valueText(value, block.fields[0].type));
    }
  });
  return { ...classesOf(values, isNumeric), isSampled: fraction < 1 };
}
