/** Which kind of vector holds each type, and the checks by which a kernel knows what it was given. */
import { GeometryVector } from "./geometry-vector.js";
import { type FieldType, isVariable } from "./schema.js";
import { BooleanVector, BytesVector, NumberVector, type Vector } from "./vector.js";

export type Layout = "number" | "boolean" | "text" | "bytes" | "geometry";

export function layoutOf(type: FieldType): Layout {
  if (type === "boolean" || type === "geometry") return type;
  if (type === "string" || type === "json") return "text";
  return isVariable(type) ? "bytes" : "number";
}

function mismatch(vector: Vector, wanted: string): never {
  throw new Error(`A ${vector.constructor.name} was given where the plan has ${wanted}.`);
}

export function asNumbers(vector: Vector): NumberVector {
  return vector instanceof NumberVector ? vector : mismatch(vector, "numbers");
}

export function asBooleans(vector: Vector): BooleanVector {
  return vector instanceof BooleanVector ? vector : mismatch(vector, "booleans");
}

/** Geometries count, as their WKB. */
export function asBytes(vector: Vector): BytesVector {
  if (vector instanceof GeometryVector) return vector.wkb();
  return vector instanceof BytesVector ? vector : mismatch(vector, "bytes");
}

export function asGeometries(vector: Vector): GeometryVector {
  return vector instanceof GeometryVector ? vector : mismatch(vector, "geometries");
}
