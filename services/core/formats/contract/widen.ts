/**
 * Types only ever move up this order, so widening and merging in any sequence ends:
 *
 *   null < int32 < int64 < double < string < json      float < double      any other type < string
 */
import { type Field, type FieldType, GEOMETRY, isNumber } from "../../columns/schema.js";

/** What a value in a text file is. Each is one bit, so the kinds seen in a column are one number. */
export const Kind = {
  Null: 0,
  Boolean: 1,
  Integer: 2,
  /** An integer that fits 64 bits, and that a double would round. */
  LongInteger: 4,
  Double: 8,
  Text: 16,
  Nested: 32,
  /** A mark such as `NA`. It is text in a column of text, and null in any other. */
  Missing: 64,
} as const;

function mergeTypes(a: FieldType, b: FieldType): FieldType {
  if (a === b || b === "null") return a;
  if (a === "null") return b;
  if (a === "json" || b === "json") return "json";
  if (!isNumber(a) || !isNumber(b)) return "string";
  return a.startsWith("int") && b.startsWith("int") ? "int64" : "double";
}

/** The fields of both by name, in first-seen order with `geometry` last. */
export function mergeFields(a: readonly Field[], b: readonly Field[]): Field[] {
  const types = new Map<string, FieldType>();
  for (const { name, type } of [...a, ...b]) types.set(name, mergeTypes(types.get(name) ?? "null", type));
  const whole = new Map([...a, ...b].map((field) => [field.name, field]));
  const fields = Array.from(
    types,
    ([name, type]): Field => (whole.get(name)?.type === type ? { ...whole.get(name), name, type } : { name, type }),
  );
  return [...fields.filter(({ name }) => name !== GEOMETRY), ...fields.filter(({ name }) => name === GEOMETRY)];
}

/** The narrowest fields that hold `fields`, the kinds of value seen in each named column, and a geometry. */
export function widenFields(fields: readonly Field[], seen: Iterable<readonly [string, number]>): Field[] {
  const known = new Map(fields.map(({ name, type }) => [name, type]));
  const wider = Array.from(seen, ([name, kinds]) => ({ name, type: widenType(known.get(name) ?? "null", kinds) }));
  return mergeFields(fields, [...wider, { name: GEOMETRY, type: "geometry" }]);
}

function widenType(from: FieldType, kinds: number): FieldType {
  let type = from;
  if (kinds & Kind.Boolean) type = mergeTypes(type, "boolean");
  if (kinds & (Kind.Integer | Kind.LongInteger)) type = mergeTypes(type, "int64");
  if (kinds & Kind.Double) type = mergeTypes(type, "double");
  if (kinds & Kind.Text) type = mergeTypes(type, "string");
  if (kinds & Kind.Nested) type = mergeTypes(type, "json");
  return type === "double" && kinds & Kind.LongInteger ? "string" : type;
}

/** The kinds of value that a column holds without being widened. */
export function kindsHeldBy(type: FieldType): number {
  return Object.values(Kind).reduce<number>((held, kind) => (widenType(type, kind) === type ? held | kind : held), 0);
}
