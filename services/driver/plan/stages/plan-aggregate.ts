import type { Column } from "../../../core/columns/schema.js";
import { stateOf } from "../../../core/functions/aggregates/resolve.js";
import { passed } from "../../../core/functions/expression.js";
import { encodeAggregateCall } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { type Aggregate, newColumn } from "../logical/plan.js";
import { columnsUsedBy, outputOf } from "../logical/walk.js";
import {
  exchange,
  gathered,
  isSmall,
  type Partitioning,
  type Pipeline,
  project,
  withBlockingStep,
} from "./pipeline.js";
import { neededBelow, neededColumns, neededOf, type Planning, sizeOf } from "./planning.js";

/** Summaries are computed in part before the shuffle. Where an aggregate needs all its values, the rows are shuffled. */
export function planAggregate(node: Aggregate, planning: Planning): Pipeline {
  const below = neededBelow(node, new Set());
  const keys = node.keys.map(({ column }) => column);
  const read = planning.pipelineOf(node.input, below);
  const used = neededOf(columnsUsedBy({ ...node, keys: [] }));
  for (const { id } of keys) used.delete(id);
  const rows = project(read, [...node.keys, ...neededColumns(read.columns, used).map(passed)]);
  const states = node.calls.map((call) => stateOf(call)?.map((typed) => newColumn(call.result.name, typed)));
  const words = `${node.calls.map((call) => call.function).join(", ") || "the distinct rows"}${keys.length > 0 ? ` by ${keys.map(({ name }) => name).join(", ")}` : ""}`;
  const aggregated = (input: Pipeline, phase: wire.AggregatePhase, columns: readonly Column[]): Pipeline => {
    const calls = node.calls.map((call, i) => encodeAggregateCall(call, states[i]));
    const text = (): string => `${phase === "AGGREGATE_PHASE_FINAL" ? "merge" : "aggregate"} ${words}`;
    return withBlockingStep(
      input,
      { step: { aggregate: { keys: keys.map(({ id }) => id), phase, calls } }, text },
      columns,
    );
  };
  const by: Partitioning = keys.length > 0 ? { kind: "hash", columns: keys } : { kind: "single" };
  const bytes = keys.length > 0 ? sizeOf(node.input, below).bytes : 0;
  if (isSmall(rows) || states.includes(undefined))
    return aggregated(gathered(rows, by, bytes), "AGGREGATE_PHASE_UNSPECIFIED", outputOf(node));
  const partial = aggregated(rows, "AGGREGATE_PHASE_PARTIAL", [...keys, ...states.flatMap((state) => state ?? [])]);
  return { ...aggregated(exchange(partial, by, bytes), "AGGREGATE_PHASE_FINAL", outputOf(node)), label: "the groups" };
}
