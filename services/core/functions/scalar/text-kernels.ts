/** The text functions that work on UTF-8 where it lies, and make no string. */
import { BytesBuilder } from "../../columns/build.js";
import { copyBytes } from "../../columns/copy-bytes.js";
import { asBytes, asNumbers } from "../../columns/layouts.js";
import { BooleanVector, BytesVector, eitherNull, NumberVector, type Vector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import type { Kernel } from "../entry.js";
import { afterCharacter, type LikePattern } from "./like.js";

export function matching(pattern: LikePattern, vector: Vector): Vector {
  const { heap, starts, ends, nulls, length } = asBytes(vector);
  const out = new Uint8Array(length);
  for (let i = 0; i < length; i++) out[i] = +pattern.matches(heap.bytes, starts[i], ends[i]);
  return new BooleanVector(out, nulls);
}

export const byteLengths: Kernel = ([vector], count) => {
  const { starts, ends, nulls } = asBytes(vector);
  const out = new Float64Array(count);
  for (let i = 0; i < count; i++) out[i] = ends[i] - starts[i];
  return new NumberVector(out, nulls);
};

export const characterLengths: Kernel = ([vector], count) => {
  const { heap, starts, ends, nulls } = asBytes(vector);
  const { bytes } = heap;
  const out = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let characters = 0;
    for (let at = starts[i]; at < ends[i]; at++) characters += +((bytes[at] & 0xc0) !== 0x80);
    out[i] = characters;
  }
  return new NumberVector(out, nulls);
};

/** The text, the first position, and perhaps a count. The results are views of the same heap. */
export const substrings: Kernel = (args, count) => {
  const { heap, starts, ends } = asBytes(args[0]);
  const firsts = asNumbers(args[1]).values;
  const counts = args.length > 2 ? asNumbers(args[2]).values : null;
  const nulls = args.map((arg) => arg.nulls).reduce(eitherNull);
  const [newStarts, newEnds] = [new Int32Array(count), new Int32Array(count)];
  for (let i = 0; i < count; i++) {
    if (nulls?.[i]) continue;
    if (counts && counts[i] < 0) refuse(`substring cannot take ${counts[i]} characters. Use greatest(n, 0).`);
    const end = ends[i];
    let at = starts[i];
    let position = 1;
    for (; position < firsts[i] && at < end; position++) at = afterCharacter(heap.bytes, at, end);
    newStarts[i] = at;
    if (!counts) at = end;
    else for (; position < firsts[i] + counts[i] && at < end; position++) at = afterCharacter(heap.bytes, at, end);
    newEnds[i] = at;
  }
  return new BytesVector(heap, newStarts, newEnds, nulls, true);
};

export const joined: Kernel = (args, count) => {
  const [a, b] = args.map(asBytes);
  const nulls = eitherNull(a.nulls, b.nulls);
  const builder = new BytesBuilder(count, a.valueBytes() + b.valueBytes());
  for (let i = 0; i < count; i++) {
    if (nulls?.[i]) {
      builder.addNull();
      continue;
    }
    const first = a.ends[i] - a.starts[i];
    const second = b.ends[i] - b.starts[i];
    const at = builder.reserve(first + second);
    copyBytes(a.heap.view, a.starts[i], first, builder.heap.view, at);
    copyBytes(b.heap.view, b.starts[i], second, builder.heap.view, at + first);
    builder.commit(first + second);
  }
  return builder.finish(a.isText);
};
