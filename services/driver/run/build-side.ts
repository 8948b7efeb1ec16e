/** The side of a join that comes to the tasks: its rows, or the global R-tree that is broadcast to find its partitions. */
import { metricOf } from "../../core/geometry/metrics.js";
import { GlobalTree } from "../../core/index/global-tree.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Job } from "../cluster/job.js";
import type { Broadcast } from "../cluster/scheduler.js";
import { type Build, type Pipeline, SMALL_WORK, select } from "../plan/stages/pipeline.js";
import { asPieces, locate, type Piece } from "./piece.js";
import { scanReading, sourcePieces } from "./scans.js";
import { type OpenBuild, type Reading, readingOf } from "./stage.js";
import { keep, stageOf, tasksOf } from "./stages.js";
import { bucketOf, type Finished, filesIn, finishAll, whileHeld } from "./task-run.js";

/** Rows of up to this size are fetched whole, although only some of their columns are wanted. */
const WHOLE_ROWS_BYTES = 16 << 20;

interface Located {
  readonly broadcast: Broadcast;
  readonly reads: readonly Finished[];
  readonly files?: readonly wire.InputFile[];
}

export async function openBuildSide(
  job: Job,
  build: Exclude<Build, { kind: "partner" }>,
  match: wire.SpatialMatch | null,
): Promise<OpenBuild> {
  if (build.kind === "rows") return broadcastRows(job, build, match);
  const publish = (partitions: wire.Partition[], reading: Reading): Broadcast =>
    job.broadcastOnce("global-tree", { tree: { partitions, ...reading } });
  if (build.kind === "stored") {
    const pieces = asPieces(build.scan.table.splits);
    const partitions = pieces.flatMap((piece) =>
      "input" in piece && piece.input.partition?.partition
        ? { ...piece.input.partition.partition, boxes: [...(piece.boxes ?? [])] }
        : [],
    );
    const located = { broadcast: publish(partitions, scanReading(build.scan)), reads: [] };
    return { partitions: partitions.length, rowsInReach: reachIn(partitions, match), locate: async () => located };
  }
  // A partition's tree is over its first geometry.
  const { geometry, pipeline } = build;
  const others = pipeline.columns.filter(({ id }) => id !== geometry.id);
  const fields = [geometry, ...others].map((column) => ({ ...column, name: "" }));
  const tasks = await tasksOf(job, select(pipeline, [geometry, ...others]), {
    name: `index ${pipeline.label}`,
    sink: () => ({ partition: { key: "", fields: encodeFields(fields) } }),
  });
  const reading = readingOf(pipeline.columns, fields);
  for (const [i, column] of reading.columns.entries())
    column.position = fields.findIndex(({ id }) => id === pipeline.columns[i].id);
  const partitionsOf = (reads: readonly Finished[]): wire.Partition[] =>
    reads.map((read) => {
      const { rows, boxes, points, heights } = read.result;
      return { bucket: bucketOf(read, 0), rows, boxes, points, heights };
    });
  const rowsInReach = reachIn(partitionsOf(await finishAll(job, tasks)), match);
  const relocate = async (): Promise<Located> => {
    const reads = await Promise.all(tasks.map((task) => task.held()));
    return { broadcast: publish(partitionsOf(reads), reading), reads };
  };
  return { partitions: tasks.length, rowsInReach, locate: whileHeld(relocate) };
}

async function broadcastRows(
  job: Job,
  { pipeline, geometry }: Extract<Build, { kind: "rows" }>,
  match: wire.SpatialMatch | null,
): Promise<OpenBuild> {
  const { source, placed } = pipeline;
  let pieces: Piece[];
  let reading: Reading;
  let steps: wire.Step[] = [];
  let isPlaced = geometry !== undefined;
  if ((source.kind === "scan" || source.kind === "values") && isReadInPlace(pipeline)) {
    [pieces, reading] = sourcePieces(source, pipeline.box, geometry?.id);
    steps = pipeline.steps.map(({ step }) => step);
    isPlaced &&= source.kind === "values" || placed === geometry?.id;
  } else {
    ({ pieces } = await keep(job, await stageOf(job, pipeline), pipeline.label, { geometry, rate: 0 }));
    reading = readingOf(pipeline.columns);
  }
  // With no ids in it, the same rows make the same broadcast, which two joins then share.
  const columns = reading.columns.map((one, i) =>
    steps.length > 0 || !one.column ? one : { ...one, column: { ...one.column, id: i + 1 } },
  );
  const relocate = async (): Promise<Located> => {
    const { inputs, reads } = await locate(pieces);
    const rows = { ...reading, columns, inputs, steps };
    return {
      broadcast: job.broadcastOnce(geometry ? "global-tree" : "build-side", { rows }),
      reads,
      files: filesIn(inputs),
    };
  };
  const summaries = pieces.map(({ rows, boxes = [], points = false }) => ({ rows, boxes, points, heights: [] }));
  const isKnown = isPlaced && pieces.every(({ boxes }) => boxes);
  return { partitions: 1, rowsInReach: isKnown ? reachIn(summaries, match) : undefined, locate: whileHeld(relocate) };
}

/** Whether each executor had better read the source itself than fetch what a stage has made of it. */
function isReadInPlace({ source, steps, work, read }: Pipeline): boolean {
  if (work <= SMALL_WORK) return steps.every(({ step }) => step.project || step.filter || step.boxFilter);
  const isRenaming = ({ project }: wire.Step): boolean =>
    project?.columns.every(({ expression }) => expression?.terms.length === 1) ?? false;
  if (!steps.every(({ step }) => isRenaming(step))) return false;
  if (source.kind !== "scan") return true;
  const { origin, bytes, schema } = source.table;
  return (
    (origin.kind === "files" && !origin.isSurveyed) || bytes <= WHOLE_ROWS_BYTES || read.length >= schema.fields.length
  );
}

function reachIn(
  partitions: readonly (ConstructorParameters<typeof GlobalTree>[0][number] & { readonly rows: number })[],
  match: wire.SpatialMatch | null,
): OpenBuild["rowsInReach"] {
  let tree: GlobalTree | undefined;
  return ({ boxes, points = false }) => {
    tree ??= new GlobalTree(partitions, metricOf(match ?? { sphere: false }));
    const reached = boxes ? tree.within(boxes, points, match?.distance ?? 0) : partitions.keys();
    return sumOf(reached, (number) => partitions[number].rows);
  };
}
