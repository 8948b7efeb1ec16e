import type { Column } from "../../../core/columns/schema.js";
import { encodeColumn } from "../../../core/rpc/expressions.js";
import { applyKinds, methodOf } from "../../../core/rpc/wire.js";
import { type Apply, newColumn } from "../logical/plan.js";
import { exchange, gathered, type Pipeline, type PlannedStep, select, withBlockingStep, withStep } from "./pipeline.js";
import { type Needed, neededBelow, neededColumns, type Planning, sizeOf } from "./planning.js";

export function planApply(node: Apply, needed: Needed, planning: Planning): Pipeline {
  const { apply, results } = node;
  const kind = applyKinds.decode(apply.kind);
  const { outputBare, partitions } = apply;
  const step = (
    made: readonly Column[],
    args = node.args,
    inputBare = apply.inputBare,
    ordinal = node.ordinal,
  ): Omit<PlannedStep, "input"> => ({
    step: {
      apply: {
        kind: apply.kind,
        code: "",
        inputBare,
        columns: made.map(encodeColumn),
        arguments: args.map(encodeColumn),
        ordinal: ordinal?.id ?? 0,
        outputBare,
        partitions,
        partition: 0,
      },
    },
    code: apply,
    text: () => `run the function of ${methodOf(kind)}()`,
  });
  const below = neededBelow(node, needed);
  // Nothing is known of what a function costs, so every partition gets a task of its own.
  const input = { ...planning.pipelineOf(node.input, below), byPartition: true };
  if (kind === "partition-by") {
    const column = newColumn("partition", { type: "int32" });
    const chosen = withBlockingStep(input, step([column]), [...input.columns, column]);
    const rows = select(chosen, [...neededColumns(input.columns, needed), column]);
    return exchange(rows, { kind: "given", column, partitions }, sizeOf(node.input, needed).bytes);
  }
  if (!results) return (kind === "filter" ? withStep : withBlockingStep)(input, step([]));
  const applied = withBlockingStep(input, step(results), results);
  if (kind !== "reduce") return applied;
  return withBlockingStep(
    gathered(applied, { kind: "single" }, 0),
    step(results, results.slice(0, -1), outputBare, null),
  );
}
