/**
 * A task's output in a scratch file: runs of bytes, then a table of f64. The table has the offset and length of each run,
 * bucket by bucket; then where each bucket's runs start among those, and where the last ones end; then the number of
 * buckets. With it a thread on the same machine reads a bucket by itself, with no main thread or gRPC in between.
 */
import { closeSync, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import { messageOf, Unreachable } from "../errors.js";
import type * as wire from "../rpc/generated/index.js";

export function runTable(runs: readonly (readonly number[])[]): Uint8Array {
  const starts = [0];
  for (const own of runs) starts.push(starts[starts.length - 1] + own.length);
  return new Uint8Array(Float64Array.from([...runs.flat(), ...starts, runs.length]).buffer);
}

function readExactly(file: number, target: Uint8Array, at: number): void {
  if (at < 0 || readSync(file, target, 0, target.length, at) !== target.length)
    throw new Error("A task's output is cut short.");
}

function runsOf(file: number, bucket: number): Float64Array {
  const { size } = fstatSync(file);
  const fromEnd = (back: number, count: number): Float64Array => {
    const numbers = new Float64Array(count);
    readExactly(file, new Uint8Array(numbers.buffer), size - back * 8);
    return numbers;
  };
  const [total, buckets] = fromEnd(2, 2);
  const [first, end] = fromEnd(buckets + 2 - bucket, 2);
  return fromEnd(buckets + 2 + total - first, end - first);
}

/** Null where the output is in another machine's file or in an executor's memory. */
export function readDirectly({ path, taskId, bucket, bytes }: wire.Bucket, ownScratch: string): Uint8Array | null {
  let file = -1;
  try {
    file = openSync(path || `${ownScratch}/${taskId}`, "r");
    const runs = runsOf(file, bucket);
    const target = Buffer.allocUnsafeSlow(bytes);
    let at = 0;
    for (let run = 0; run < runs.length; at += runs[run + 1], run += 2)
      readExactly(file, target.subarray(at, at + runs[run + 1]), runs[run]);
    return at === bytes ? target : null;
  } catch {
    // Fetching it from its executor then either works, or fails in the way that has it made again.
    return null;
  } finally {
    if (file >= 0) closeSync(file);
  }
}

/** The same for a reader that wants it a little at a time. */
export async function* streamDirectly(
  { path, bucket, address, bytes }: wire.Bucket,
  skip: number,
): AsyncGenerator<Uint8Array> {
  let at = 0;
  try {
    const file = openSync(path, "r");
    let runs: Float64Array;
    try {
      runs = runsOf(file, bucket);
    } finally {
      closeSync(file);
    }
    for (let run = 0; run < runs.length; run += 2) {
      const passed = Math.min(runs[run + 1], Math.max(0, skip - at));
      at += passed;
      if (passed === runs[run + 1]) continue;
      for await (const chunk of createReadStream(path, {
        start: runs[run] + passed,
        end: runs[run] + runs[run + 1] - 1,
        highWaterMark: 1 << 20,
      })) {
        at += chunk.length;
        yield chunk;
      }
    }
    if (at !== bytes) throw new Error("A task's output is cut short.");
  } catch (error) {
    throw new Unreachable(address, messageOf(error));
  }
}
