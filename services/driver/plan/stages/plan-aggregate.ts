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
  if (isSmall(rows)) return aggregated(gathered(rows, by, bytes), "AGGREGATE_PHASE_UNSPECIFIED", outputOf(node));
  if (states.includes(undefined)) {
    const dealt = dealtBeforeLookup(rows, keys, bytes) ?? exchange(rows, by, bytes);
    return aggregated(dealt, "AGGREGATE_PHASE_UNSPECIFIED", outputOf(node));
  }
  const partial = aggregated(rows, "AGGREGATE_PHASE_PARTIAL", [...keys, ...states.flatMap((state) => state ?? [])]);
  return { ...aggregated(exchange(partial, by, bytes), "AGGREGATE_PHASE_FINAL", outputOf(node)), label: "the groups" };
}

/**
 * Where a group key is also the key by which a join looks up other columns, the rows are shuffled before that join. The
 * columns that it adds then cross no shuffle, and are grouped by their row on the build side.
 */
function dealtBeforeLookup(rows: Pipeline, keys: readonly Column[], bytes: number): Pipeline | undefined {
  const at = rows.steps.findLastIndex(({ step }) => !step.project && !step.filter);
  const { lookup, input } = rows.steps[at] ?? {};
  if (!lookup) return undefined;
  let ids = lookup.map(({ id }) => id);
  for (const { step } of rows.steps.slice(at + 1)) {
    const copies = step.project?.columns.filter(
      ({ expression }) => expression?.terms.length === 1 && ids.includes(expression.terms[0].column ?? 0),
    );
    ids = copies?.map(({ column }) => column?.id ?? 0) ?? ids;
  }
  if (!keys.some(({ id }) => ids.includes(id))) return undefined;
  const before = { ...rows, steps: rows.steps.slice(0, at), columns: input };
  const dealt = exchange(before, { kind: "hash", columns: [lookup[0]] }, bytes / 2);
  return { ...dealt, steps: rows.steps.slice(at), columns: rows.columns };
}
