import { createHash } from "node:crypto";
import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import { listenForWarnings } from "../../core/warnings.js";
import type { TaskContext } from "../operators/context.js";
import { OutputWriter } from "../operators/output.js";
import type { TaskOutcome } from "./protocol.js";
import { drain } from "./sinks.js";
import { type Measured, openPipeline } from "./steps.js";

const BLANK: wire.TaskResult = {
  rows: 0,
  firstBucket: 0,
  bucketBytes: [],
  bucketRows: [],
  sample: null,
  survey: null,
  boxes: [],
  sha256: "",
  data: new Uint8Array(0),
  milliseconds: 0,
  fetchedBytes: 0,
  filesRead: [],
  lastOrdinal: 0,
  storedBytes: 0,
  points: false,
  heights: [],
  guarded: 0,
  part: "",
  spilledBytes: 0,
  matched: [],
  stepRows: [],
  stepMilliseconds: [],
  warnings: [],
  sampledBytes: 0,
  operatorSpilledBytes: 0,
  overview: null,
};

export async function runTask(context: TaskContext): Promise<TaskOutcome> {
  const started = performance.now();
  const pipeline = present(context.task.pipeline);
  const scan = pipeline.inputs[0]?.scan;
  const output = new OutputWriter(context);
  const warnings = listenForWarnings();
  const measures: Measured[] = [];
  try {
    const report = scan?.survey
      ? await (await import("./survey.js")).survey(scan, output, context)
      : await drain(await openPipeline(pipeline, context, false, measures), output, context);
    const finished = output.finish();
    const result = {
      ...BLANK,
      ...report,
      ...finished.sizes,
      ...(context.task.sink?.shuffle && { bucketRows: [], sha256: digestOf(finished.sizes.bucketRows) }),

      operatorSpilledBytes: sumOf(context.spills, ({ bytes }) => bytes),
      matched: context.matched,
      stepRows: measures.map(({ rows }) => rows),
      stepMilliseconds: measures.map(({ milliseconds }) => milliseconds),
      warnings: warnings(),
      filesRead: [...context.filesRead],
      milliseconds: performance.now() - started,
    };
    return { kind: "done", result, output: report.data ? null : finished.output };
  } finally {
    output.close();
    for (const spill of context.spills) spill.close();
  }
}

function digestOf(numbers: readonly number[]): string {
  return createHash("sha256").update(Float64Array.from(numbers)).digest("hex");
}
