/** Reads an array a value at a time, for nested columns and for dictionaries. */

import { viewOf } from "../../view.js";
import { check } from "../columnar/damage.js";
import { mapOf, member } from "../columnar/types.js";
import { booleans, type Cell, fixedSpans, floats, integers, Span, type Values } from "../columnar/values.js";
import { FREE_EXPANSION_BYTES } from "../contract/limits.js";
import type { ArrowArray, Buffers } from "./buffers.js";
import type { Node } from "./record-batch.js";
import type { ArrowField } from "./schema.js";

export function loadArray(node: Node, source: Buffers): ArrowArray {
  const { field, length } = node;
  if (length === 0 || (field.storage === "null" && !field.dictionary)) return { length, at: () => null };
  const buffers = node.buffers.map((range) => source.whole(range));
  const children = node.children.map((child) => loadArray(child, source));
  const at = field.dictionary
    ? lookUp(integers(buffers[1], length, field.dictionary.width), field.dictionary, source.dictionary(field))
    : valuesOf(field, length, buffers.slice(1), children);
  if (node.nulls === 0 || buffers.length === 0) return { length, at };
  const isValid = booleans(buffers[0], length);
  return { length, at: (i) => (isValid(i) ? at(i) : null) };
}

function lookUp(indexes: Values, { width, signed }: { width: number; signed: boolean }, values: ArrowArray): Values {
  return (i) => {
    const stored = Number(indexes(i));
    const index = stored < 0 && !signed ? stored + 2 ** (width * 8) : stored;
    check(index >= 0 && index < values.length, "an index is past its dictionary");
    return values.at(index);
  };
}

function valuesOf(field: ArrowField, length: number, buffers: Uint8Array[], children: ArrowArray[]): Values {
  const { storage, width } = field;
  const [first, second] = buffers;
  if (storage === "bits") return booleans(first, length);
  if (storage === "integers") return integers(first, length, width);
  if (storage === "floats") return floats(first, length, width);
  if (storage === "fixed") return fixedSpans(first, length, width);
  if (storage === "views") return views(first, length, buffers.slice(1));
  if (storage === "runs") return runs(children[0], children[1]);
  if (storage === "spans") {
    const offsets = integers(first, length + 1, width);
    const span = new Span(second);
    return (i) => span.moveTo(Number(offsets(i)), Number(offsets(i + 1)));
  }
  const members = children.map(({ at }, child): Values => {
    const convert = member(field.children[child].type);
    return (i) => convert(at(i));
  });
  if (storage === "struct") {
    check(
      children.every((child) => child.length >= length),
      "a struct is longer than its fields",
    );
    return (i) => new Map(members.map((at, child) => [field.children[child].name, at(i)]));
  }
  check(children.length === 1, "a list has no items");
  const items = (start: number, end: number): Cell[] => {
    const isInside = start >= 0 && start <= end && end <= children[0].length;
    check(isInside && end - start <= FREE_EXPANSION_BYTES, "a list lies outside its items");
    const list: Cell[] = [];
    for (let i = start; i < end; i++) list.push(members[0](i));
    return list;
  };
  if (storage === "fixedList") return (i) => items(i * width, (i + 1) * width);
  if (storage === "listView") {
    const [starts, sizes] = buffers.map((bytes) => integers(bytes, length, width));
    return (i) => items(Number(starts(i)), Number(starts(i)) + Number(sizes(i)));
  }
  const offsets = integers(first, length + 1, width);
  const list: Values = (i) => items(Number(offsets(i)), Number(offsets(i + 1)));
  return storage === "map" ? (i) => mapOf(list(i)) : list;
}

/** A view is a length, then either up to 12 bytes or a prefix, a buffer and an offset. */
function views(bytes: Uint8Array, length: number, data: readonly Uint8Array[]): Values {
  check(length * 16 <= bytes.length, "a column has fewer values than its batch has rows");
  const view = viewOf(bytes);
  const inline = new Span(bytes);
  const spans = data.map((buffer) => new Span(buffer));
  return (i) => {
    const size = view.getInt32(i * 16, true);
    if (size <= 12) return inline.moveTo(i * 16 + 4, i * 16 + 4 + size);
    const span = spans[view.getInt32(i * 16 + 8, true)];
    check(span, "a value lies outside its buffer");
    const start = view.getInt32(i * 16 + 12, true);
    return span.moveTo(start, start + size);
  };
}

function runs(ends: ArrowArray, values: ArrowArray): Values {
  return (i) => {
    const run = firstAbove((k) => Number(ends.at(k)), ends.length, i);
    check(run < Math.min(ends.length, values.length), "a row lies past the last run");
    return values.at(run);
  };
}

/** The first of `count` rising ends that is above `index`, or `count`. */
export function firstAbove(end: (position: number) => number, count: number, index: number): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (end(middle) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}
