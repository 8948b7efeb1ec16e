/** Queries of one stored dataset by place. The console asks for `search`, and the others are routes that programs may rely on. */

import { mainGeometry, schemaOf } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import type { MapFeatures, QueryAnswer, ViewRows } from "../../core/map/data.js";
import { featuresOf, shownFields } from "../../core/map/features.js";
import type { Block } from "../../core/rows/block.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { identifier } from "../../core/words.js";
import type { Job } from "../cluster/job.js";
import { plan } from "../run/planning.js";
import { countRows, forEachBlock } from "../run/results.js";
import { sourcesOf } from "../run/sources.js";
import { bindPlan } from "../sql/bind.js";
import type { Sources } from "../sql/context/sources.js";
import { numbersIn } from "./http.js";

const TILE_CELLS = 128;
const MOST_FEATURES = 4000;
const MOST_FEATURE_BYTES = 24 << 20;
const MOST_RESULTS = 1000;
const NEAREST = 10;

/** For each cell that has rows: its number, counted along rows from the top left, then its count. */
export async function cellCounts(job: Job, query: URLSearchParams): Promise<number[]> {
  const box = numbersIn(query, "box", 4);
  const [minX, minY, maxX, maxY] = box;
  const dataset = datasetIn(query);
  const sources = sourcesOf(job);
  const { columns } = await bindPlan({ dataset }, sources);
  const geometry = columns[mainGeometry(columns)];
  if (!geometry) throw usageError(`"${dataset}" has no geometry to draw.`);
  const middle = (axis: string): string =>
    `(ST_${axis}Min(${identifier(geometry.name)}) + ST_${axis}Max(${identifier(geometry.name)})) / 2`;
  const up = (y: string | number): string =>
    geometry.crs?.geographic ? `ln(tan(radians(45 + greatest(${y}, -89.9) / 2.0)))` : `(${y})::float8`;
  const groupBy = [
    `floor((${middle("X")} - (${minX})) / (${maxX - minX}) * ${TILE_CELLS})::float8 as x`,
    `floor((${up(maxY)} - ${up(middle("Y"))}) / (${up(maxY)} - ${up(minY)}) * ${TILE_CELLS})::float8 as y`,
  ];
  const input = { range: { input: { dataset }, box } };
  const cells = await bindPlan({ aggregate: { input, groupBy, aggregates: [], having: "" } }, sources);
  const counts: number[] = [];
  await forEachBlock(job, (await plan(job, cells.plan, cells.columns)).pipeline, schemaOf(cells.columns), (block) => {
    for (let row = 0; row < block.count; row++) {
      const [x, y, count] = [0, 1, 2].map((field) => Number(block.getValue(row, field)));
      if (Math.min(x, y) >= 0 && Math.max(x, y) < TILE_CELLS) counts.push(y * TILE_CELLS + x, count);
    }
  });
  return counts;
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
  const geometry = identifier(all[mainGeometry(all)].name);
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
