/** Converts columns and expressions to and from their messages. */
import { type Column, narrowInteger, typeOf, type Value } from "../columns/schema.js";
import type { AggregateCall, Computed, Expression, FrameBound, SortKey, WindowCall } from "../functions/expression.js";
import type * as wire from "./generated/index.js";
import { decodeField, encodeField } from "./wire.js";

/** A member that the driver always sets. */
export function present<T>(member: T | null | undefined): T {
  if (member === null || member === undefined) throw new Error("A task lacks a part that it must have.");
  return member;
}

export function encodeColumn(column: Column): wire.Column {
  return { id: column.id, field: encodeField(column) };
}

export function decodeColumn(column: wire.Column | null): Column {
  const { id, field } = present(column);
  return { id, ...decodeField(present(field)) };
}

function encodeLiteral(value: Value): wire.Value {
  if (value === null) return {};
  if (typeof value === "boolean") return { boolean: value };
  if (typeof value === "number") return { number: value };
  return typeof value === "object" ? { binary: value } : { text: String(value) };
}

function decodeLiteral({ boolean, number, binary, text }: wire.Value, type: string): Value {
  if (text !== undefined && (type === "int64" || type === "timestamp")) return narrowInteger(BigInt(text));
  return boolean ?? number ?? binary ?? text ?? null;
}

export function encodeExpression(root: Expression): wire.Expression {
  const terms: wire.Term[] = [];
  const add = (node: Expression): void => {
    const field = encodeField({ ...typeOf(node), name: node.kind === "column" ? node.name : "" });
    if (node.kind === "column") terms.push({ field, column: node.id, arguments: 0 });
    else if (node.kind === "literal") terms.push({ field, literal: encodeLiteral(node.value), arguments: 0 });
    else {
      for (const arg of node.args) add(arg);
      terms.push({ field, call: node.name, arguments: node.args.length });
    }
  };
  add(root);
  return { terms };
}

export function decodeExpression(expression: wire.Expression | null): Expression {
  const stack: Expression[] = [];
  for (const { field, column, call, literal, arguments: count } of present(expression).terms) {
    const { name, ...typed } = decodeField(present(field));
    if (column !== undefined) stack.push({ kind: "column", id: column, name, ...typed });
    else if (call !== undefined)
      stack.push({ kind: "call", name: call, args: stack.splice(stack.length - count), ...typed });
    else stack.push({ kind: "literal", value: decodeLiteral(literal ?? {}, typed.type), ...typed });
  }
  return stack[0];
}

export function encodeComputed({ column, expression }: Computed): wire.ComputedColumn {
  return { column: encodeColumn(column), expression: encodeExpression(expression) };
}

export function decodeComputed({ column, expression }: wire.ComputedColumn): Computed {
  return { column: decodeColumn(column), expression: decodeExpression(expression) };
}

export function encodeSortKey(key: SortKey): wire.SortKey {
  return { ...key, expression: encodeExpression(key.expression) };
}

export function decodeSortKey(key: wire.SortKey): SortKey {
  return { ...key, expression: decodeExpression(key.expression) };
}

export function encodeAggregateCall(call: AggregateCall, state: readonly Column[] = []): wire.AggregateCall {
  return {
    result: encodeColumn(call.result),
    function: call.function,
    arguments: call.args.map(encodeExpression),
    distinct: call.distinct,
    filter: call.filter && encodeExpression(call.filter),
    order: call.order.map(encodeSortKey),
    state: state.map(encodeColumn),
  };
}

export function decodeAggregateCall(call: wire.AggregateCall): AggregateCall {
  return {
    result: decodeColumn(call.result),
    function: call.function,
    args: call.arguments.map(decodeExpression),
    distinct: call.distinct,
    filter: call.filter && decodeExpression(call.filter),
    order: call.order.map(decodeSortKey),
  };
}

export function encodeWindowCall(call: WindowCall): wire.WindowCall {
  const bound = ({ side, offset }: FrameBound): wire.FrameBound => ({
    side,
    offset: offset && encodeExpression(offset),
  });
  const { unit, start, end, exclude } = call;
  return { call: encodeAggregateCall(call), unit, start: bound(start), end: bound(end), exclude };
}

export function decodeWindowCall({ call, unit, start, end, exclude }: wire.WindowCall): WindowCall {
  const bound = ({ side, offset }: wire.FrameBound): FrameBound => ({
    side: side as FrameBound["side"],
    offset: offset && decodeExpression(offset),
  });
  return {
    ...decodeAggregateCall(present(call)),
    unit: unit as WindowCall["unit"],
    start: bound(present(start)),
    end: bound(present(end)),
    exclude: exclude as WindowCall["exclude"],
  };
}
