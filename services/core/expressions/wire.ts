/** Expressions as tasks carry them. A flat list of terms stays clear of protobuf's limit on nesting. */
import { type FieldType, narrowInteger, type Value } from "../columns/schema.js";
import type * as wire from "../rpc/generated/index.js";
import { fieldTypes } from "../rpc/wire.js";
import type { Aggregation, Expression } from "./tree.js";

export function encodeExpression(expression: Expression): wire.Expression {
  return { terms: termsOf(expression) };
}

function termsOf(expression: Expression): wire.Term[] {
  const leaf = { type: fieldTypes.encode(expression.type), arguments: 0 };
  if (expression.kind === "column") return [{ ...leaf, column: expression.name }];
  if (expression.kind === "literal") return [{ ...leaf, literal: encodeLiteral(expression.value) }];
  return [...expression.args.flatMap(termsOf), { ...leaf, call: expression.name, arguments: expression.args.length }];
}

export function decodeExpression(expression: wire.Expression | null): Expression {
  const stack: Expression[] = [];
  for (const term of expression?.terms ?? []) {
    const type = fieldTypes.decode(term.type);
    if (term.column !== undefined) stack.push({ kind: "column", type, name: term.column });
    else if (term.call === undefined)
      stack.push({ kind: "literal", type, value: decodeLiteral(term.literal ?? {}, type) });
    else stack.push({ kind: "call", type, name: term.call, args: stack.splice(stack.length - term.arguments) });
  }
  return stack[0];
}

/** Our decoder gives a 64-bit integer as a number, so one beyond 2^53 travels as its digits. */
function encodeLiteral(value: Value): wire.Value {
  if (value === null) return {};
  if (typeof value === "boolean") return { boolean: value };
  if (typeof value === "number") return { number: value };
  return value instanceof Uint8Array ? { binary: value } : { text: String(value) };
}

function decodeLiteral({ boolean, number, text, binary }: wire.Value, type: FieldType): Value {
  if (text !== undefined && (type === "int64" || type === "timestamp")) return narrowInteger(BigInt(text));
  return boolean ?? number ?? text ?? binary ?? null;
}

export function encodeAggregation(aggregation: Aggregation): wire.Aggregation {
  const { type, argument, orderBy } = aggregation;
  return {
    ...aggregation,
    type: fieldTypes.encode(type),
    argument: argument && encodeExpression(argument),
    orderBy: orderBy.map((key) => ({ ...key, expression: encodeExpression(key.expression) })),
  };
}

export function decodeAggregation(aggregation: wire.Aggregation): Aggregation {
  const { type, argument, orderBy } = aggregation;
  return {
    ...aggregation,
    type: fieldTypes.decode(type),
    argument: argument && decodeExpression(argument),
    orderBy: orderBy.map((key) => ({ ...key, expression: decodeExpression(key.expression) })),
  };
}
