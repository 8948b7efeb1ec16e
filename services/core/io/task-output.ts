/**
 * A task's output: extents of bytes, then their index as f64.
 *
 *   the offset and length of each extent, bucket by bucket
 *   where each bucket's extents start among those, and where the last ones end
 *   the number of the first bucket, and the number of buckets
 *
 * So no process holds an index in memory, and a thread on the same machine reads buckets with no gRPC in between.
 */
import { closeSync, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import { groupRows } from "../columns/selection.js";
import { messageOf, Unreachable } from "../errors.js";
import type * as wire from "../rpc/generated/index.js";

/** Offsets and lengths in turn. */
export type Extents = readonly number[];

/** `buckets` has the bucket of each extent, which is from `first` to below `first + count`. */
export function encodeIndex(extents: Extents, buckets: readonly number[], first: number, count: number): Uint8Array {
  const { order, starts } = groupRows(
    Int32Array.from(buckets, (bucket) => bucket - first),
    count,
  );
  const index = new Float64Array(extents.length + count + 3);
  for (let i = 0; i < order.length; i++) {
    index[i * 2] = extents[order[i] * 2];
    index[i * 2 + 1] = extents[order[i] * 2 + 1];
  }
  index.set(starts, extents.length);
  index.set([first, count], index.length - 2);
  return new Uint8Array(index.buffer);
}

/** Fills the target from an offset. */
export type ReadAt = (target: Uint8Array, at: number) => void;

export function fileReader(file: number): ReadAt {
  return (target, at) => {
    for (let done = 0, read = 0; done < target.length; done += read) {
      read = at < 0 ? 0 : readSync(file, target, done, target.length - done, at + done);
      if (read === 0) throw new Error("A task's output is cut short.");
    }
  };
}

/** Where a range of buckets lies in an output of this size. Neighbours are joined. */
export function extentsOf(read: ReadAt, size: number, { bucket, count }: wire.Bucket): Extents {
  const fromEnd = (back: number, length: number): Float64Array => {
    const numbers = new Float64Array(length);
    read(new Uint8Array(numbers.buffer), size - back * 8);
    return numbers;
  };
  const [total, first, buckets] = fromEnd(3, 3);
  const [from, to] = [Math.max(0, bucket - first), Math.min(buckets, bucket + count - first)];
  if (from >= to) return [];
  const starts = fromEnd(buckets + 3 - from, to - from + 1);
  const found = fromEnd(buckets + 3 + (total - starts[0]) * 2, (starts[to - from] - starts[0]) * 2);
  const extents: number[] = [];
  for (let i = 0; i < found.length; i += 2) {
    if (i > 0 && found[i - 2] + found[i - 1] === found[i]) extents[extents.length - 1] += found[i + 1];
    else extents.push(found[i], found[i + 1]);
  }
  return extents;
}

export function bytesIn(extents: Extents): number {
  return extents.reduce((sum, number, i) => sum + (i & 1) * number, 0);
}

/** The offset and length of each part of the extents that lies in this range of their bytes. */
export function* partsOf(extents: Extents, skip: number, bytes: number): Generator<[number, number]> {
  for (let i = 0, at = 0; i < extents.length && at < skip + bytes; at += extents[i + 1], i += 2) {
    const [from, to] = [Math.max(skip, at), Math.min(skip + bytes, at + extents[i + 1])];
    if (from < to) yield [extents[i] + from - at, to - from];
  }
}

export function withFile<T>(path: string, use: (file: number) => T): T {
  const file = openSync(path, "r");
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}

export function extentsInFile(path: string, bucket: wire.Bucket): Extents {
  return withFile(path, (file) => extentsOf(fileReader(file), fstatSync(file).size, bucket));
}

/** A bucket in a file of this machine, a little at a time. */
export async function* streamDirectly(bucket: wire.Bucket): AsyncGenerator<Uint8Array> {
  let missing = bucket.bytes;
  try {
    for (const [start, length] of partsOf(extentsInFile(bucket.path, bucket), bucket.skip, bucket.bytes)) {
      for await (const chunk of createReadStream(bucket.path, {
        start,
        end: start + length - 1,
        highWaterMark: 1 << 20,
      })) {
        missing -= chunk.length;
        yield chunk;
      }
    }
    if (missing !== 0) throw new Error("A task's output is cut short.");
  } catch (error) {
    throw new Unreachable(bucket.address, messageOf(error));
  }
}
