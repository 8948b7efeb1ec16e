/** Window functions, with their named windows and frames. */
import type { FuncCall, Node, WindowDef } from "libpg-query";
import { intervalSpan } from "../../../core/columns/interval.js";
import type { Column } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import {
  type AggregateCall,
  type Expression,
  type FrameBound,
  reference,
  type SortKey,
  type WindowCall,
} from "../../../core/functions/expression.js";
import { convert, distanceTo, settled, typeText } from "../../../core/functions/typing/coerce.js";
import { isInteger } from "../../../core/functions/typing/types.js";
import { isWindowFunction, resolveWindowFunction } from "../../../core/functions/window/resolve.js";
import { viewOf } from "../../../core/view.js";
import { shown } from "../../../core/words.js";
import { newColumn, type Plan } from "../../plan/logical/plan.js";
import { unknownName } from "../context/names.js";
import { locationOf } from "../parse/tree.js";
import { bindAggregateUse, bindArguments, functionName, refuseAggregateSyntax } from "./calls.js";
import { constantOf } from "./constants.js";
import type { Clause } from "./context.js";
import { bindAll, bindExpression, bindSortKeys } from "./expression.js";

/** The bits of PostgreSQL's `frameOptions`. Each bit for the end of a frame is twice that for its start. */
const FRAME = {
  written: 0x1,
  rows: 0x4,
  groups: 0x8,
  unboundedPreceding: 0x20,
  current: 0x200,
  preceding: 0x800,
  excludeCurrentRow: 0x8000,
  excludeGroup: 0x10000,
  excludeTies: 0x20000,
};

type Frame = Omit<WindowCall, keyof AggregateCall>;

const DEFAULT_FRAME: Frame = {
  unit: "range",
  start: { side: "preceding", offset: null },
  end: { side: "current", offset: null },
  exclude: "none",
};

export async function bindWindowCall(
  syntax: FuncCall,
  over: WindowDef,
  isAggregate: boolean,
  clause: Clause,
): Promise<Expression> {
  const name = functionName(syntax);
  const { windows } = clause;
  if (!windows)
    throw usageError(
      `A window function cannot be in ${clause.name}. Compute it in a subquery, and use its column here.`,
    );
  const inner = { ...clause, name: "a window function", windows: undefined, allowsUnnest: false };
  let call: AggregateCall;
  if (isAggregate) {
    if (syntax.agg_distinct || syntax.agg_order)
      throw usageError("DISTINCT, ORDER BY and WITHIN GROUP are not supported in the call of a window function.");
    call = (await bindAggregateUse(syntax, inner)).call;
  } else {
    if (!isWindowFunction(name))
      throw usageError(`${name} is not a window function or an aggregate, so it takes no OVER.`);
    refuseAggregateSyntax(syntax);
    call = windowFunctionCall(name, await bindArguments(syntax, inner));
  }
  const window = await clause.text.at(over.location, () =>
    over.name ? named(over.name, windows) : completed(over, windows),
  );
  const partitionBy = (await bindAll(window.partitionClause, inner)).map(settled);
  const order = await bindSortKeys(window.orderClause, inner);
  const frame = await clause.text.at(window.location, () => bindFrame(window, order, inner));
  return reference(clause.deferred.addWindow({ partitionBy, order, call: { ...call, ...frame } }));
}

function windowFunctionCall(name: string, given: readonly Expression[]): AggregateCall {
  const { function: own, args, result } = resolveWindowFunction(name, given);
  return { result: newColumn(name, result), function: own, args, distinct: false, filter: null, order: [] };
}

/** Adds a column with each row's place in its partition. */
export function ranked(
  name: "row_number" | "rank",
  input: Plan,
  window: { partitionBy: readonly Expression[]; order: readonly SortKey[]; tieBreak: readonly SortKey[] },
): [Plan, Column] {
  const call = { ...windowFunctionCall(name, []), ...DEFAULT_FRAME };
  return [{ kind: "window", input, ...window, calls: [call] }, call.result];
}

/** A named window may build on those before it. */
function named(name: string, windows: readonly WindowDef[]): WindowDef {
  const at = windows.findIndex((window) => window.name === name);
  if (at >= 0) return completed(windows[at], windows.slice(0, at));
  throw usageError(
    unknownName(
      "window",
      name,
      windows.flatMap((window) => window.name ?? []),
    ),
  );
}

function completed(window: WindowDef, windows: readonly WindowDef[]): WindowDef {
  if (!window.refname) return window;
  const base = named(window.refname, windows);
  const start = `A window that builds on ${shown(window.refname)}`;
  if (window.partitionClause) throw usageError(`${start} cannot have its own PARTITION BY.`);
  if (window.orderClause && base.orderClause) throw usageError(`${start} cannot have another ORDER BY.`);
  if ((base.frameOptions ?? 0) & FRAME.written)
    throw usageError(`${start} cannot take over its frame. Write OVER and the name without parentheses.`);
  return { ...window, partitionClause: base.partitionClause, orderClause: window.orderClause ?? base.orderClause };
}

async function bindFrame(window: WindowDef, order: readonly SortKey[], clause: Clause): Promise<Frame> {
  const { frameOptions: bits = 0, startOffset, endOffset } = window;
  if (!(bits & FRAME.written)) return DEFAULT_FRAME;
  const unit = bits & FRAME.rows ? "rows" : bits & FRAME.groups ? "groups" : "range";
  if (unit === "groups" && order.length === 0) throw usageError("A GROUPS frame needs an ORDER BY.");
  const bound = async (own: number, node: Node | undefined): Promise<FrameBound> => {
    const side =
      own & FRAME.current ? "current" : own & (FRAME.unboundedPreceding | FRAME.preceding) ? "preceding" : "following";
    if (!node) return { side, offset: null };
    const offset = await bindExpression(node, clause);
    return { side, offset: await clause.text.at(locationOf(node), () => frameOffset(offset, unit, order)) };
  };
  const excluded = bits & FRAME.excludeCurrentRow ? "current row" : bits & FRAME.excludeGroup ? "group" : "none";
  return {
    unit,
    start: await bound(bits, startOffset),
    end: await bound(bits >> 1, endOffset),
    exclude: bits & FRAME.excludeTies ? "ties" : excluded,
  };
}

function frameOffset(offset: Expression, unit: Frame["unit"], order: readonly SortKey[]): Expression {
  if (unit === "range" && order.length !== 1)
    throw usageError("A RANGE frame with an offset needs exactly one ORDER BY key.");
  const key = unit === "range" ? order[0].expression.type : "int64";
  const isTime = key === "date" || key === "timestamp" || key === "interval";
  const type = isTime ? "interval" : isInteger(key) ? "int64" : "double";
  if (type === "double" && key !== "double" && key !== "float")
    throw usageError(`A RANGE frame with an offset cannot be ordered by ${typeText(key)}. Use ROWS or GROUPS.`);
  if (distanceTo(offset, type) === Infinity)
    throw usageError(`The offset of this frame must be ${typeText(type)}, not ${typeText(offset)}.`);
  const constant = constantOf(convert(offset, type), "The offset of a frame");
  const { value } = constant;
  const amount = value instanceof Uint8Array ? intervalSpan(viewOf(value), 0) : Number(value ?? Number.NaN);
  if (!(amount >= 0)) throw usageError("The offset of a frame cannot be negative or null.");
  return constant;
}
