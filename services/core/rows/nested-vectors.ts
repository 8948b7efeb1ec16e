/** The members of many nested values as one vector. Those of variable length stay where they lie. */

import { vectorOf } from "../columns/build.js";
import { GeometryVector } from "../columns/geometry-vector.js";
import { layoutOf } from "../columns/layouts.js";
import { type Field, type FieldType, isVariable } from "../columns/schema.js";
import { BytesVector, type Heap, type Nulls, NumberVector, type Vector } from "../columns/vector.js";
import { flatValueAt, isNullAt, slotOf } from "./nested.js";

/** A null has none. */
export function listLengths({ heap, starts, nulls, length }: BytesVector): Int32Array {
  const lengths = new Int32Array(length);
  for (let i = 0; i < length; i++) if (!nulls?.[i]) lengths[i] = heap.view.getUint32(starts[i], true);
  return lengths;
}

/** For each i, the element `indexes[i]` of the list in `rows[i]`, counted from 0, or null where there is none. */
export function elementsAt(lists: BytesVector, type: FieldType, rows: Int32Array, indexes: Int32Array): Vector {
  const { heap, starts, nulls } = lists;
  return membersAt(heap, type, rows.length, (i, inner) => {
    if (nulls?.[rows[i]]) return -1;
    inner.start = starts[rows[i]] + 4;
    inner.count = heap.view.getUint32(inner.start - 4, true);
    return indexes[i] < inner.count ? indexes[i] : -1;
  });
}

export function fieldAt({ heap, starts, nulls, length }: BytesVector, fields: readonly Field[], field: number): Vector {
  return membersAt(heap, fields[field].type, length, (i, inner) => {
    inner.start = starts[i];
    inner.count = fields.length;
    return nulls?.[i] ? -1 : field;
  });
}

/** Moves `inner` to the row that holds the i-th member, and gives its index there, which is negative for a null. */
type Locate = (i: number, inner: { start: number; count: number }) => number;

function membersAt(heap: Heap, type: FieldType, length: number, locate: Locate): Vector {
  const inner = { bytes: heap.bytes, view: heap.view, start: 0, count: 0 };
  if (type === "double") {
    const values = new Float64Array(length);
    let nulls: Nulls = null;
    for (let i = 0; i < length; i++) {
      const index = locate(i, inner);
      if (index >= 0 && !isNullAt(inner, index)) values[i] = heap.view.getFloat64(slotOf(inner, index), true);
      else {
        nulls ??= new Uint8Array(length);
        nulls[i] = 1;
      }
    }
    return new NumberVector(values, nulls);
  }
  if (!isVariable(type)) {
    const typed = { type };
    return vectorOf(type, length, (i) => {
      const index = locate(i, inner);
      return index < 0 ? null : flatValueAt(inner, index, typed);
    });
  }
  const [starts, ends] = [new Int32Array(length), new Int32Array(length)];
  let nulls: Nulls = null;
  for (let i = 0; i < length; i++) {
    const index = locate(i, inner);
    if (index < 0 || isNullAt(inner, index)) {
      nulls ??= new Uint8Array(length);
      nulls[i] = 1;
      continue;
    }
    const slot = slotOf(inner, index);
    starts[i] = inner.start + heap.view.getInt32(slot, true);
    ends[i] = starts[i] + heap.view.getInt32(slot + 4, true);
  }
  const bytes = new BytesVector(heap, starts, ends, nulls, layoutOf(type) === "text");
  return type === "geometry" ? GeometryVector.ofWkb(bytes) : bytes;
}
