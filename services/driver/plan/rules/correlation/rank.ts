/** `row_number()`, which stands in for a limit within each group, and names rows that have no key. */
import { call, type Expression, literal, reference, type SortKey } from "../../../../core/functions/expression.js";
import { type Limit, newColumn, type Plan, type Window } from "../../logical/plan.js";
import { filtered } from "../rewriting/build.js";

export function numbered(input: Plan, partitionBy: readonly Expression[], order: readonly SortKey[]): Window {
  const number = {
    result: newColumn("row_number", { type: "int64" }),
    function: "row_number",
    args: [],
    distinct: false,
    filter: null,
    order: [],
    unit: "rows",
    start: { side: "preceding", offset: null },
    end: { side: "current", offset: null },
    exclude: "none",
  } as const;
  return { kind: "window", input, partitionBy, order, tieBreak: [], calls: [number] };
}

export function limitEach(
  { count, offset }: Limit,
  input: Plan,
  partitionBy: readonly Expression[],
  order: readonly SortKey[],
): Plan {
  const window = numbered(input, partitionBy, order);
  const compared = (operator: string, bound: number): Expression =>
    call(operator, "boolean", [reference(window.calls[0].result), literal(bound, "int64")]);
  const last = offset + count;
  return filtered(
    window,
    [
      offset > 0 ? compared(">", Math.min(offset, Number.MAX_SAFE_INTEGER)) : [],
      Number.isSafeInteger(last) ? compared("<=", last) : [],
    ].flat(),
  );
}
