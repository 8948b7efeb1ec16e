import type { Crs } from "../crs/crs.js";

export { type Crs, LON_LAT } from "../crs/crs.js";

export const FIELD_TYPES = [
  "null",
  "boolean",
  "int32",
  "int64",
  "float",
  "double",
  "string",
  "bytes",
  "date",
  "timestamp",
  "geometry",
  "json",
  "list",
  "map",
  "struct",
  "opaque",
  "interval",
] as const;

/** `null` is the type of a column in which no value was seen. `json` holds nested values as JSON text. */
export type FieldType = (typeof FIELD_TYPES)[number];

/** A type with all its parameters. */
export interface Typed {
  readonly type: FieldType;
  /** A list's element, a map's key and value, or a struct's fields. */
  readonly children?: readonly Field[];
  /** Whether programs see an `int64` as a bigint even where a number would be exact. */
  readonly bigint?: boolean;
  /**
   * A geometry's coordinate system, or null for none. Left out, it is the schema's in a `Schema`, and none in a plan.
   */
  readonly crs?: Crs | null;
  /** Whether a geometry is SQL's `geography`, whose edges are great circles and whose measures are in metres. */
  readonly geography?: boolean;
  /** @internal Whether a `double` stands for PostgreSQL's `numeric`, whose halves round away from zero. */
  readonly decimal?: boolean;
  /** @internal Whether a `timestamp` was written as one without a time zone, and so is a reading of a clock. */
  readonly clock?: boolean;
  /** @internal The list, map or struct that a `json` column holds, where its file says. */
  readonly shape?: Field;
  /** @internal For text that holds nothing but dates, how a file wrote them. */
  readonly dates?: WrittenDates;
}

export const DATE_ORDERS = ["mdy", "dmy", "ymd"] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

export interface WrittenDates {
  /** Undefined where the column does not settle it. */
  readonly order?: DateOrder;
  /** One whose text does not sort as it does, or empty. */
  readonly unsortable: string;
  /** The type that the column is given as it is scanned, unless it stays text. */
  readonly readAs?: "date" | "timestamp";
}

export interface Field extends Typed {
  readonly name: string;
}

/** A column of a plan. Its id is unique in the plan, and its name is only for people. */
export interface Column extends Field {
  readonly id: number;
}

export interface Schema {
  readonly fields: readonly Field[];
  /** The system of every geometry column that does not state its own. */
  readonly crs: Crs | null;
}

/**
 * A field's value inside the engine. An `int64` is a number while that is exact and a bigint beyond. A `date` counts
 * days and a `timestamp` microseconds from 1970 in UTC. A `geometry` is little-endian ISO WKB. An `interval` has the
 * bytes that `interval.ts` describes, and a list, a map or a struct those of `rows/nested.ts`.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array;

export const GEOMETRY = "geometry";

/** The position of the column "geometry", whose boxes a block carries, or -1. */
export function geometryField(fields: readonly Field[]): number {
  return fields.findIndex((field) => field.name === GEOMETRY && field.type === "geometry");
}

/** The position of the main geometry: the column "geometry", or else the first of that type, or -1. */
export function mainGeometry(fields: readonly Field[]): number {
  const named = geometryField(fields);
  return named >= 0 ? named : fields.findIndex(({ type }) => type === "geometry");
}

/** @internal The type of a field, a column or an expression, and nothing else of it. */
export function typeOf({ type, children, bigint, crs, geography, decimal, clock, shape, dates }: Typed): Typed {
  return {
    type,
    ...(children && { children }),
    ...(bigint && { bigint }),
    ...(crs && { crs }),
    ...(geography && { geography }),
    ...(decimal && { decimal }),
    ...(clock && { clock }),
    ...(shape && { shape }),
    ...(dates && { dates }),
  };
}

/** The fields as a plan has them, where each geometry states its own system. */
export function fieldsOf({ fields, crs }: Schema): Field[] {
  return fields.map((field) => (field.type === "geometry" && field.crs === undefined ? { ...field, crs } : field));
}

/** The reverse, for a result or a stored dataset. `otherwise` is its system if it has no geometry. */
export function schemaOf(columns: readonly Field[], otherwise: Crs | null = null): Schema {
  const main = columns[mainGeometry(columns)];
  const crs = main ? (main.crs ?? null) : otherwise;
  const fields = columns.map(({ name, type, children, bigint, geography, crs: own = null }): Field => {
    const differs = type === "geometry" && (own?.name !== crs?.name || own?.definition !== crs?.definition);
    return {
      name,
      type,
      ...(children && { children }),
      ...(bigint && { bigint }),
      ...(differs && { crs: own }),
      ...(geography && { geography }),
    };
  });
  return { fields, crs };
}

/** Whether the value lives in the row's variable-length section instead of its slot. */
export function isVariable(type: FieldType): boolean {
  return (
    type === "string" ||
    type === "bytes" ||
    type === "geometry" ||
    type === "json" ||
    isNested(type) ||
    type === "opaque" ||
    type === "interval"
  );
}

export function isNumber(type: FieldType): boolean {
  return type === "int32" || type === "int64" || type === "float" || type === "double";
}

export function isNested(type: FieldType): boolean {
  return type === "list" || type === "map" || type === "struct";
}

export function sameFields(a: readonly Field[], b: readonly Field[]): boolean {
  return a.length === b.length && a.every((field, i) => field.name === b[i].name && field.type === b[i].type);
}

/** The canonical form of an `int64` value. */
export function narrowInteger(value: bigint): number | bigint {
  const near = Number(value);
  return Number.isSafeInteger(near) ? near : value;
}
