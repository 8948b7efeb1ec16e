/** A constant is a vector like any other, so that a kernel has one loop. It is filled once, and not for each batch. */
import { GeometryVector } from "../../columns/geometry-vector.js";
import { asBytes } from "../../columns/layouts.js";
import { BooleanVector, BytesVector, NumberVector, type Vector } from "../../columns/vector.js";
import type { Evaluate } from "../scalar/define.js";

/** `compute` gives a vector of the one value, and is not called until a batch asks. */
export function repeated(compute: () => Vector): Evaluate {
  let longest: Vector | undefined;
  return ({ count }) => {
    longest ??= asViews(compute());
    if (longest.length < count)
      longest = longest.take(new Int32Array(Math.max(count, Math.ceil(longest.length * 1.25))));
    return longest.length === count ? longest : firstRows(longest, count);
  };
}

/** Kernels know a repeated shape by the place of its WKB, which a point that is held as x and y lacks. */
function asViews(vector: Vector): Vector {
  return vector instanceof GeometryVector ? GeometryVector.ofWkb(vector.wkb()) : vector;
}

function firstRows(vector: Vector, count: number): Vector {
  const nulls = vector.nulls?.subarray(0, count) ?? null;
  if (vector instanceof NumberVector)
    return new NumberVector(vector.values.subarray(0, count), nulls, vector.rest?.subarray(0, count) ?? null);
  if (vector instanceof BooleanVector) return new BooleanVector(vector.values.subarray(0, count), nulls);
  const { heap, starts, ends, isText } = asBytes(vector);
  const bytes = new BytesVector(heap, starts.subarray(0, count), ends.subarray(0, count), nulls, isText);
  return vector instanceof GeometryVector ? GeometryVector.ofWkb(bytes) : bytes;
}
