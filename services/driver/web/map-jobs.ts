/** The jobs behind the console's map. They read one stored dataset, and nothing else. */

import { mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import type { MapFeatures, QueryAnswer, ViewRows } from "../../core/map/data.js";
import { featuresOf, shownFields } from "../../core/map/features.js";
import { decimal } from "../../core/parse.js";
import type { Block } from "../../core/rows/block.js";
import { encodeColumn } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Job } from "../cluster/job.js";
import { newColumn } from "../plan/logical/plan.js";
import { withBlockingStep } from "../plan/stages/pipeline.js";
import { plan } from "../run/planning.js";
import { countRows, forEachBlock } from "../run/results.js";
import { sourcesOf } from "../run/sources.js";
import { bindPlan } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";

const TILE_CELLS = 128;
/** With more rows than this in view, the map shows density. */
const MOST_FEATURES = 4000;
const MOST_FEATURE_BYTES = 24 << 20;
const MOST_RESULTS = 1000;
const NEAREST = 10;

/** For each cell that has rows: its number, counted along rows from the top left, then its count. */
export async function tile(job: Job, query: URLSearchParams): Promise<number[]> {
  const box = numbersIn(query, "box", 4);
  const stored = await bindPlan({ dataset: datasetIn(query) }, sourcesOf(job));
  const geometry = stored.columns[mainGeometry(stored.columns)];
  if (!geometry) throw usageError(`"${datasetIn(query)}" has no geometry to draw.`);
  const columns = [newColumn("cell", { type: "int32" }), newColumn("count", { type: "double" })];
  const mercator = geometry.crs?.geographic === true;
  const density = { box, cells: TILE_CELLS, mercator, geometry: geometry.id, columns: columns.map(encodeColumn) };
  const rows = { ...(await plan(job, stored.plan, [geometry])).pipeline, box: { boxes: box, heights: [] } };
  const pipeline = withBlockingStep(rows, { step: { density }, text: () => "count the rows in each cell" }, columns);
  const counts = new Map<number, number>();
  await forEachBlock(job, pipeline, schemaOf(columns), (block) => {
    for (let row = 0; row < block.count; row++)
      counts.set(block.getInt32(row, 0), (counts.get(block.getInt32(row, 0)) ?? 0) + block.getDouble(row, 1));
  });
  return [...counts].flat();
}

/** The rows in view, simplified to what a pixel can show. */
export async function view(job: Job, query: URLSearchParams): Promise<ViewRows> {
  const input = { range: { input: { dataset: datasetIn(query) }, box: numbersIn(query, "box", 4) } };
  const sources = sourcesOf(job);
  const count = await countOf(job, input, sources);
  if (count > MOST_FEATURES) return { count, names: [], features: [] };
  return { count, ...(await featuresIn(job, input, sources, numbersIn(query, "pixel", 1)[0])) };
}

/** A box, or the nearest rows to a place. */
export async function search(job: Job, query: URLSearchParams, driver: string): Promise<QueryAnswer> {
  const dataset = datasetIn(query);
  const box = query.has("box") ? numbersIn(query, "box", 4) : null;
  const point = box ? [] : numbersIn(query, "near", 2);
  const targets = [{ point, box: [], wkb: new Uint8Array(0), wkt: "" }];
  const condition: wire.Condition = {
    nearest: NEAREST,
    distance: null,
    predicate: "PREDICATE_UNSPECIFIED",
    metric: "METRIC_UNSPECIFIED",
  };
  const input: wire.Plan = box
    ? { range: { input: { dataset }, box } }
    : { query: { input: { dataset }, targets, condition, numbered: false } };
  const sources = sourcesOf(job);
  const flags = box ? `--bbox ${box}` : `--near ${point} --nearest ${NEAREST}`;
  job.title = `query ${dataset} ${flags}`;
  const total = box ? await countOf(job, input, sources) : null;
  const found = await featuresIn(
    job,
    { limit: { input, count: MOST_RESULTS } },
    sources,
    numbersIn(query, "pixel", 1)[0],
  );
  const { partitions } = await sources.snapshot(dataset);
  return {
    ...found,
    count: total ?? found.features.length,
    milliseconds: performance.now() - job.startedAt,
    touched: [...partitions.keys()].filter((i) => job.filesRead.has(partitions[i].file?.key ?? "")),
    command: dataset.startsWith("-")
      ? `geoshard query ${flags} --driver ${driver} -- ${dataset}`
      : `geoshard ${job.title} --driver ${driver}`,
  };
}

async function countOf(job: Job, input: wire.Plan, sources: Sources): Promise<number> {
  return countRows(job, (await plan(job, (await bindPlan(input, sources)).plan, [])).pipeline, "count");
}

async function featuresIn(job: Job, input: wire.Plan, sources: Sources, pixel: number): Promise<MapFeatures> {
  const { columns: all } = await bindPlan(input, sources);
  const geometry = `"${all[mainGeometry(all)].name.replaceAll('"', '""')}"`;
  const names = shownFields(all).map(({ name }) => name);
  const columns = [...names, `ST_Simplify(${geometry}, ${Math.abs(pixel) / 2}, true) as ${geometry}`];
  const query = await bindPlan({ project: { input, columns } }, sources);
  const { pipeline, explain } = await plan(job, query.plan, query.columns);
  job.explain = () => explain(pipeline, "send the rows");
  const blocks: Block[] = [];
  let total = 0;
  await forEachBlock(job, pipeline, schemaOf(query.columns), (block) => {
    total += block.bytes.length;
    if (total > MOST_FEATURE_BYTES) throw usageError("These rows are too large to draw. Zoom in.");
    blocks.push(block);
  });
  return { names, features: blocks.flatMap((block) => [...featuresOf(block)]) };
}

function datasetIn(query: URLSearchParams): string {
  return query.get("dataset") ?? "";
}

function numbersIn(query: URLSearchParams, name: string, count: number): number[] {
  const parts = (query.get(name) ?? "").split(",");
  if (parts.length !== count) throw usageError(`"${name}" takes ${count} numbers.`);
  return parts.map((part) => decimal(part, name));
}
