/** The nodes that depend on the order of rows. Tasks are read in their order, so that of a sort by ranges lasts. */
import { expressionText } from "../../../core/functions/catalog/properties.js";
import type { SortKey } from "../../../core/functions/expression.js";
import { encodeSortKey, encodeWindowCall } from "../../../core/rpc/expressions.js";
import type { Limit, Sort, Window } from "../logical/plan.js";
import {
  computing,
  gathered,
  isSmall,
  type Partitioning,
  type Pipeline,
  select,
  withBlockingStep,
} from "./pipeline.js";
import { type Needed, neededBelow, neededColumns, type Planning, sizeOf } from "./planning.js";

function orderText(keys: readonly SortKey[]): string {
  return keys
    .map(({ expression, descending }) => `${expressionText(expression)}${descending ? " desc" : ""}`)
    .join(", ");
}

export function planSort(node: Sort, needed: Needed, planning: Planning): Pipeline {
  const below = neededBelow(node, needed);
  const read = planning.pipelineOf(node.input, below);
  const rows = select(read, neededColumns(read.columns, below));
  const { limit } = node;
  const keys = node.keys.map(encodeSortKey);
  const text = (): string =>
    `sort by ${orderText(node.keys)}${limit === undefined ? "" : `, and keep the first ${limit}`}`;
  const step = { step: { sort: { keys, limit } }, text };
  if (limit === undefined)
    return withBlockingStep(gathered(rows, { kind: "range", order: keys }, sizeOf(node.input, below).bytes), step);
  return withBlockingStep(gathered(isSmall(rows) ? rows : withBlockingStep(rows, step), { kind: "single" }, 0), step);
}

export function planLimit(node: Limit, needed: Needed, planning: Planning): Pipeline {
  const read = planning.pipelineOf(node.input, needed);
  const rows = select(read, neededColumns(read.columns, needed));
  const limited = (input: Pipeline, count: number, offset: number): Pipeline =>
    withBlockingStep(input, {
      step: { limit: { offset, ...(count < Infinity && { count }) } },
      text: () => `keep ${count < Infinity ? `the first ${count}` : "the rows"}${offset > 0 ? ` after ${offset}` : ""}`,
    });
  const cut = isSmall(rows) || node.count === Infinity ? rows : limited(rows, node.count + node.offset, 0);
  return limited(gathered(cut, { kind: "single" }, sizeOf(node, needed).bytes), node.count, node.offset);
}

export function planWindow(node: Window, needed: Needed, planning: Planning): Pipeline {
  const below = neededBelow(node, needed);
  const [rows, keys] = computing(planning.pipelineOf(node.input, below), ({ id }) => below.has(id), node.partitionBy);
  const by: Partitioning = keys.length > 0 ? { kind: "hash", columns: keys } : { kind: "single" };
  const window = {
    partitionBy: keys.map(({ id }) => id),
    order: node.order.map(encodeSortKey),
    tieBreak: node.tieBreak.map(encodeSortKey),
    calls: node.calls.map(encodeWindowCall),
  };
  const text = (): string =>
    [
      `window ${node.calls.map((call) => call.function).join(", ")}`,
      keys.length > 0 ? `for each ${node.partitionBy.map(expressionText).join(", ")}` : [],
      node.order.length > 0 ? `in the order of ${orderText(node.order)}` : [],
    ]
      .flat()
      .join(" ");
  const columns = [...rows.columns, ...node.calls.map(({ result }) => result)];
  return withBlockingStep(gathered(rows, by, sizeOf(node.input, below).bytes), { step: { window }, text }, columns);
}
