/** Types as SQL names them, and the types inside nested ones. */
import { type FieldType, isNested, type Typed, typeOf } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import { nearestName, shown } from "../../words.js";

const TYPE_NAMES: readonly (readonly [FieldType, ...string[]])[] = [
  ["boolean", "bool"],
  ["int32", "int", "integer", "int4", "smallint", "int2"],
  ["int64", "bigint", "int8"],
  ["double", "double precision", "float", "float8", "numeric", "decimal"],
  ["float", "real", "float4"],
  ["string", "text", "varchar", "character varying", "bpchar", "char", "character", "spheroid"],
  ["bytes", "bytea"],
  ["date"],
  ["timestamp", "timestamptz", "timestamp with time zone", "timestamp without time zone"],
  ["interval"],
  ["json", "jsonb"],
  ["geometry", "geography"],
];
const UNSUPPORTED = ["box2d", "box3d", "time", "timetz", "uuid", "bit", "varbit", "money"];

const SQL_NAMES: Partial<Record<FieldType, string>> = {
  int32: "integer",
  int64: "bigint",
  float: "real",
  string: "text",
};

export function typeNamed(name: string): FieldType {
  const type = TYPE_NAMES.find((names) => names.includes(name))?.[0];
  if (type) return type;
  const others = "Use integer, bigint, double, text, boolean, date or timestamp.";
  if (UNSUPPORTED.includes(name)) throw usageError(`The type ${name} is not supported. ${others}`);
  const near = nearestName(name, TYPE_NAMES.flat());
  throw usageError(`There is no type ${shown(name)}. ${near ? `Did you mean ${near}?` : others}`);
}

export function typeText(typed: Typed | FieldType | "geography"): string {
  if (typed === "geography" || (typeof typed === "object" && typed.geography)) return "geography";
  const type = typeof typed === "string" ? typed : typed.type;
  return SQL_NAMES[type] ?? type;
}

export function typesText(args: readonly Typed[], separator = " and "): string {
  return [...args.slice(0, 6).map(typeText), ...(args.length > 6 ? ["more"] : [])].join(separator);
}

export function isInteger(type: FieldType): boolean {
  return type === "int32" || type === "int64";
}

export function isComparable(type: FieldType): boolean {
  return !isNested(type) && type !== "opaque" && type !== "json";
}

export function listType(element: Typed): Typed {
  return { type: "list", children: [{ name: "element", ...typeOf(element) }] };
}

export function elementOf(list: Typed): Typed {
  return typeOf(list.children?.[0] ?? { type: "null" });
}

/** The type of a part of a JSON column's shape, once it is taken out. What is nested stays JSON. */
export function jsonMemberType(member: Typed): Typed {
  return isNested(member.type) ? { type: "json", shape: { name: "", ...member } } : typeOf(member);
}
