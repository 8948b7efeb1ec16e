/** Brings other tasks' outputs to a thread: straight from their files where it can, and otherwise through the main thread. */

import { wholeBatchBytes } from "../../core/columns/serialize.js";
import { bytesIn, type Extents, extentsInFile, fileReader, partsOf, withFile } from "../../core/io/task-output.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Ask } from "./protocol.js";

/** Buckets are fetched this much at a time, and only as the task asks for them: that is the shuffle's back-pressure. */
const FETCH_BYTES = 16 << 20;

interface Wanted {
  readonly bucket: wire.Bucket;
  readonly path: string;
  /** Null where the output is on another machine or in an executor's memory. */
  readonly extents: Extents | null;
}

export class Fetcher {
  constructor(
    private readonly ask: Ask,
    private readonly scratch: string,
  ) {}

  /** The bytes of each bucket. */
  buckets(buckets: readonly wire.Bucket[]): AsyncGenerator<Uint8Array> {
    return this.inPages(buckets.map((bucket) => this.find(bucket)));
  }

  /** A range of the buckets of each run, as whole batches. Only those who hold the runs know its sizes. */
  async *shuffled({ first, count, runs }: wire.ShuffledRows): AsyncGenerator<Uint8Array> {
    const found = runs
      .filter((run) => run.bucket < first + count && first < run.bucket + run.count)
      .map((run) => this.find({ ...run, bucket: first, count }));
    const far = found.flatMap(({ bucket, extents }) => (extents ? [] : bucket));
    const sizes = (far.length > 0 ? await this.ask({ kind: "sizes", buckets: far }) : []).values();
    const sized = found.map((one) => ({
      ...one,
      bucket: { ...one.bucket, bytes: one.extents ? bytesIn(one.extents) : (sizes.next().value ?? 0) },
    }));
    let small: Wanted[] = [];
    for (const one of sized) {
      if (one.bucket.bytes > FETCH_BYTES) {
        yield* this.inPages(small);
        small = [];
        yield* this.inParts(one);
      } else if (one.bucket.bytes > 0) small.push(one);
    }
    yield* this.inPages(small);
  }

  private find(bucket: wire.Bucket): Wanted {
    const path = bucket.path || `${this.scratch}/${bucket.taskId}`;
    return { bucket, path, extents: bucket.onDisk ? orNull(() => extentsInFile(path, bucket)) : null };
  }

  private async *inPages(wanted: readonly Wanted[]): AsyncGenerator<Uint8Array> {
    for (let from = 0, to = 0; from < wanted.length; from = to) {
      for (let bytes = 0; to < wanted.length && bytes < FETCH_BYTES; to++) bytes += wanted[to].bucket.bytes;
      yield* await this.read(wanted.slice(from, to));
    }
  }

  /** A part ends with its last whole batch, and the next begins there. */
  private async *inParts(wanted: Wanted): AsyncGenerator<Uint8Array> {
    const { bucket } = wanted;
    for (let skip = 0, most = FETCH_BYTES; skip < bucket.bytes; ) {
      const [part] = await this.read([
        { ...wanted, bucket: { ...bucket, skip, bytes: Math.min(most, bucket.bytes - skip) } },
      ]);
      const whole = wholeBatchBytes(part);
      if (whole === 0 && skip + most >= bucket.bytes) throw new Error("The output of a task is not a batch.");
      most = whole > 0 ? FETCH_BYTES : most * 2;
      skip += whole;
      if (whole > 0) yield part.subarray(0, whole);
    }
  }

  /** The buckets that are read here share one buffer, since making each its own costs more than filling it. */
  private async read(wanted: readonly Wanted[]): Promise<Uint8Array[]> {
    const room = ({ bucket, extents }: Wanted): number => (extents ? Math.ceil(bucket.bytes / 8) * 8 : 0);
    const near = Buffer.allocUnsafeSlow(sumOf(wanted, room));
    let at = 0;
    const direct = wanted.map((one) => {
      at += room(one);
      return readDirectly(one, near.subarray(at - room(one), at - room(one) + one.bucket.bytes));
    });
    const buckets = wanted.flatMap(({ bucket }, i) => (direct[i] ? [] : bucket));
    const fetched = new Uint8Array(
      buckets.length > 0 ? await this.ask({ kind: "buckets", buckets }) : new ArrayBuffer(0),
    );
    at = 0;
    return wanted.map(({ bucket }, i) => {
      if (direct[i]) return direct[i];
      at += bucket.bytes;
      return fetched.subarray(at - bucket.bytes, at);
    });
  }
}

function readDirectly({ bucket, path, extents }: Wanted, target: Uint8Array): Uint8Array | null {
  if (!extents || bytesIn(extents) < bucket.skip + bucket.bytes) return null;
  return orNull(() =>
    withFile(path, (file) => {
      let at = 0;
      for (const [start, length] of partsOf(extents, bucket.skip, bucket.bytes)) {
        fileReader(file)(target.subarray(at, at + length), start);
        at += length;
      }
      return target;
    }),
  );
}

/** Fetching it from its executor then either works, or fails in the way that has it made again. */
function orNull<T>(read: () => T): T | null {
  try {
    return read();
  } catch {
    return null;
  }
}
