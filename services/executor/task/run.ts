import { present } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { listenForWarnings } from "../../core/warnings.js";
import type { TaskContext } from "../operators/context.js";
import { OutputWriter } from "../operators/output.js";
import type { TaskOutcome } from "./protocol.js";
import { drain } from "./sinks.js";
import { type Measured, openPipeline } from "./steps.js";

const BLANK: wire.TaskResult = {
  rows: 0,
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
    const { bucketBytes, bucketRows, spilledBytes } = output;
    const result = {
      ...BLANK,
      ...report,
      bucketBytes,
      bucketRows,
      spilledBytes,
      matched: context.matched,
      stepRows: measures.map(({ rows }) => rows),
      stepMilliseconds: measures.map(({ milliseconds }) => milliseconds),
      warnings: warnings(),
      filesRead: [...context.filesRead],
      milliseconds: performance.now() - started,
    };
    return { kind: "done", result, output: report.data ? { bytes: null, runs: [] } : output.index() };
  } finally {
    output.close();
  }
}
