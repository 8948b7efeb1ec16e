import { type Field, GEOMETRY } from "../columns/schema.js";
import { isGeometry } from "../serializers/geometry.js";
import { Encoder } from "./encoder.js";
import { intervalOf, isInterval } from "./interval-value.js";

type Shape = Omit<Field, "name">;

const OPAQUE: Shape = { type: "opaque" };

/**
 * Primitives, dates, intervals, bytes and geometries get their own type, plain objects become structs, and all else is opaque.
 * In the rows of GeoJSON, what is JSON stays so, and there is a geometry even with no row.
 */
export function inferEncoder<T>(values: readonly T[], isGeoJson = false): Encoder<T> {
  const objects = (isGeoJson || values.length > 0) && values.every(isPlain);
  if (!objects) return new Encoder(shapeOf(values, false));
  const names = new Set(values.flatMap((value) => Object.keys(Object(value))));
  if (isGeoJson) names.add(GEOMETRY);
  const column = (name: string): unknown[] =>
    values.map((value) => (Object.hasOwn(Object(value), name) ? Object(value)[name] : null));
  return new Encoder({
    type: "struct",
    children: [...names].map((name) => {
      const shape = shapeOf(column(name), name === GEOMETRY);
      return { ...(isGeoJson && shape === OPAQUE && column(name).every(isJson) ? { type: "json" } : shape), name };
    }),
  });
}

function isPlain(value: unknown): boolean {
  return typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function isJson(value: unknown): boolean {
  if (Array.isArray(value) || isPlain(value)) return Object.values(Object(value)).every(isJson);
  return value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

/** Whether it would come back unchanged from a column of intervals. */
function isExactInterval(value: unknown): boolean {
  return isPlain(value) && isInterval(value) && intervalOf(value).micros / 1e6 === value.seconds;
}

/** A column that is called `geometry` may also hold WKT or GeoJSON. */
function shapeOf(all: readonly unknown[], spatial: boolean): Shape {
  const values = all.filter((value) => value !== null && value !== undefined);
  const are = (test: (value: unknown) => boolean): boolean => values.length > 0 && values.every(test);
  if (spatial || are(isGeometry)) return { type: "geometry" };
  if (are((value) => typeof value === "number")) return { type: "double" };
  if (are((value) => typeof value === "string")) return { type: "string" };
  if (are((value) => typeof value === "boolean")) return { type: "boolean" };
  if (are((value) => typeof value === "bigint")) return { type: "int64", bigint: true };
  if (are((value) => value instanceof Date)) return { type: "timestamp" };
  if (are(isExactInterval)) return { type: "interval" };
  return are((value) => value instanceof Uint8Array) ? { type: "bytes" } : OPAQUE;
}
