/** The jobs behind the console's map. They read one stored dataset, and nothing else. */

import { GEOMETRY } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import type { MapFeatures, QueryAnswer, ViewRows } from "../../core/map/data.js";
import { featuresOf, shownFields } from "../../core/map/features.js";
import { decimal } from "../../core/parse.js";
import type { Block } from "../../core/rows/block.js";
import { BlockAssembler } from "../../core/rows/block-assembler.js";
import { TILE_FIELDS } from "../../core/rows/keys.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import { bind, type Sources } from "../plan/bind.js";
import { across } from "../plan/building.js";
import { explain } from "../plan/explain.js";
import type { Pipeline } from "../plan/pipeline.js";
import { planRows } from "../plan/planner.js";
import type { Job } from "../run/job.js";
import { streamResults } from "../run/results.js";
import { sourcesOf } from "../run/sources.js";
import { tasksOf } from "../run/stages.js";
import { finishAll } from "../run/task-run.js";

const TILE_CELLS = 128;
/** With more rows than this in view, the map shows density. */
const MOST_FEATURES = 4000;
const MOST_FEATURE_BYTES = 24 << 20;
const MOST_RESULTS = 1000;
const NEAREST = 10;

/** For each cell that has rows: its number, counted along rows from the top left, then its count. */
export async function tile(job: Job, query: URLSearchParams): Promise<number[]> {
  const box = numbersIn(query, "box", 4);
  const sources = sourcesOf(job);
  const stored = await bind({ dataset: datasetIn(query) }, sources);
  const step = { density: { box, cells: TILE_CELLS, mercator: stored.schema.crs?.geographic === true } };
  const pipeline = { ...planRows(stored, [GEOMETRY]), window: { boxes: box, heights: [] } };
  const counts = new Map<number, number>();
  for (const block of await blocksOf(
    job,
    across(pipeline, { step, text: "count the rows in each cell" }, TILE_FIELDS),
  )) {
    for (let row = 0; row < block.count; row++)
      counts.set(block.getInt32(row, 0), (counts.get(block.getInt32(row, 0)) ?? 0) + block.getDouble(row, 1));
  }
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
  const { partitions } = await sources.stored(dataset);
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

async function countOf(job: Job, plan: wire.Plan, sources: Sources): Promise<number> {
  const tasks = await tasksOf(job, planRows(await bind(plan, sources), []), {
    name: "count",
    sink: () => ({ count: {} }),
  });
  return sumOf(await finishAll(job, tasks), ({ result }) => result.rows);
}

async function featuresIn(job: Job, input: wire.Plan, sources: Sources, pixel: number): Promise<MapFeatures> {
  const names = shownFields((await bind(input, sources)).schema.fields).map(({ name }) => name);
  const columns = [...names, `ST_Simplify(geometry, ${Math.abs(pixel) / 2}, true) as geometry`];
  const pipeline = planRows(await bind({ project: { input, columns } }, sources));
  job.explain = () => explain(pipeline, "send the rows");
  return { names, features: (await blocksOf(job, pipeline)).flatMap((block) => [...featuresOf(block)]) };
}

async function blocksOf(job: Job, pipeline: Pipeline): Promise<Block[]> {
  const fetch = { format: "RESULT_FORMAT_BLOCKS", raw: false, lonLat: false } as const;
  const assembler = new BlockAssembler();
  const blocks: Block[] = [];
  let total = 0;
  await streamResults(
    job,
    await tasksOf(job, pipeline, { name: `return ${pipeline.label}`, sink: () => ({ fetch }) }),
    async (bytes) => {
      total += bytes.length;
      if (total > MOST_FEATURE_BYTES && pipeline.fields !== TILE_FIELDS)
        throw usageError("These rows are too large to draw. Zoom in.");
      blocks.push(...assembler.push(pipeline.fields, bytes));
    },
  );
  return blocks;
}

function datasetIn(query: URLSearchParams): string {
  return query.get("dataset") ?? "";
}

function numbersIn(query: URLSearchParams, name: string, count: number): number[] {
  const parts = (query.get(name) ?? "").split(",");
  if (parts.length !== count) throw usageError(`"${name}" takes ${count} numbers.`);
  return parts.map((part) => decimal(part, name));
}
