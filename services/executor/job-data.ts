import { messageOf, Unreachable } from "../core/errors.js";
import { messagesOf } from "../core/rpc/calls.js";
import { broadcastCodec } from "../core/rpc/contract.js";
import type * as wire from "../core/rpc/generated/index.js";
import type { Peers } from "../core/rpc/peers.js";
import { openStore } from "../core/store/store.js";
import { Outputs } from "./outputs.js";
import { PartitionCache, readStored } from "./partition-cache.js";
import { type HostAnswers, type HostRequest, partitionKey } from "./task/protocol.js";

/** Made once, as an error's stack costs a small query more than its search. */
const JOB_ENDED = new Error("The job has ended.");

interface HeldJob {
  /** Ends the job's fetches when it is released. It is made for the first, since a small query has none. */
  abort?: AbortController;
  readonly arriving: Map<string, Uint8Array[]>;
  readonly broadcasts: Map<string, wire.Broadcast>;
}

/** A running task, as far as its requests are concerned. */
export interface RunningTask {
  readonly task: wire.Task;
  readonly store: string;
  readonly partitions: Set<string>;
  fetchedBytes: number;
}

/** All the data that an executor holds or can fetch for its tasks. */
export class JobData {
  /** This executor's own address, once it listens. */
  address = "";
  /** The connection to the driver, while there is one. */
  driver: wire.ClusterServiceClient | null = null;
  readonly outputs: Outputs;
  readonly partitions: PartitionCache;
  private readonly jobs = new Map<string, HeldJob>();

  constructor(
    readonly peers: Peers,
    scratch: string,
    cacheBytes: number,
    onEvict: (keys: string[]) => void,
  ) {
    this.outputs = new Outputs(scratch);
    this.partitions = new PartitionCache(cacheBytes, onEvict);
  }

  get jobIds(): string[] {
    return [...this.jobs.keys()];
  }

  get broadcastCount(): number {
    return [...this.jobs.values()].reduce((sum, job) => sum + job.broadcasts.size, 0);
  }

  hasBroadcasts(jobId: string): boolean {
    return (this.jobs.get(jobId)?.broadcasts.size ?? 0) > 0;
  }

  holdsAny(jobId: string): boolean {
    const isArriving = (this.jobs.get(jobId)?.arriving.size ?? 0) > 0;
    return isArriving || this.hasBroadcasts(jobId) || this.outputs.hasAny(jobId) || this.partitions.hasAny(jobId);
  }

  /** Notes that the job has work here, so that it is released if the driver is lost. */
  enter(jobId: string): HeldJob {
    const job = this.jobs.get(jobId) ?? { arriving: new Map(), broadcasts: new Map() };
    this.jobs.set(jobId, job);
    return job;
  }

  receive({ jobId, name, data, last }: wire.BroadcastPart): void {
    const { arriving, broadcasts } = this.enter(jobId);
    const parts = [...(arriving.get(name) ?? []), data];
    arriving.set(name, parts);
    if (last && arriving.delete(name)) broadcasts.set(name, broadcastCodec.deserialize(Buffer.concat(parts)));
  }

  async answer(caller: RunningTask, request: HostRequest): Promise<HostAnswers[keyof HostAnswers]> {
    const job = this.jobs.get(caller.task.jobId);
    if (!job) throw JOB_ENDED;
    if (request.kind === "broadcast") {
      const broadcast = job.broadcasts.get(request.name);
      if (!broadcast) throw new Error(`The broadcast "${request.name}" has not reached this executor.`);
      return broadcast;
    }
    job.abort ??= new AbortController();
    const { signal } = job.abort;
    if (request.kind === "sizes") return this.measure(request.buckets, signal);
    if (request.kind === "buckets") {
      const { buffer } = Buffer.allocUnsafeSlow(request.buckets.reduce((sum, bucket) => sum + bucket.bytes, 0));
      await this.gather(caller, request.buckets, new Uint8Array(buffer), signal);
      return buffer;
    }
    if (request.kind === "upload") {
      if (!this.driver) throw new Error("There is no driver.");
      const target = new Uint8Array(request.range.end - request.range.start);
      let at = 0;
      for await (const { data } of messagesOf("the driver", this.driver.readUpload(request.range), signal)) {
        target.set(data, at);
        at += data.length;
      }
      if (at < target.length) throw new Error("The driver cut an upload short.");
      return target.buffer;
    }
    const { file, bucket } = request.partition;
    const key = partitionKey(request.partition);
    caller.partitions.add(key);
    if (file)
      return this.partitions.get(key, file.bytes, null, async (to) =>
        readStored(await openStore(caller.store), file, to),
      );
    if (!bucket) throw new Error("A partition has no place.");
    return this.partitions.get(key, bucket.bytes, caller.task.jobId, (to) => this.gather(caller, [bucket], to, signal));
  }

  /** Drops all that a job holds here, and returns the keys of its temporary partitions. */
  release(jobId: string): string[] {
    this.jobs.get(jobId)?.abort?.abort(JOB_ENDED);
    this.jobs.delete(jobId);
    // A file that cannot be removed now goes with the scratch folder.
    this.outputs.release(jobId).catch(() => {});
    return this.partitions.release(jobId);
  }

  /** Fills `target` with the buckets in order, through one call to each executor that holds some. */
  private async gather(
    caller: RunningTask,
    buckets: wire.Bucket[],
    target: Uint8Array,
    signal: AbortSignal,
  ): Promise<void> {
    let at = 0;
    const places = buckets.map(({ bytes }) => {
      at += bytes;
      return target.subarray(at - bytes, at);
    });
    await this.atEachHolder(buckets, async (address, held, positions) => {
      const own = positions.map((position) => places[position]);
      if (address === this.address) {
        for (const [i, bucket] of held.entries()) await this.outputs.read(bucket, 0, own[i]);
        return;
      }
      const fetched = await scatter(this.peers.fetch(address, held, signal), own);
      caller.fetchedBytes += fetched;
    });
  }

  private async measure(buckets: wire.Bucket[], signal: AbortSignal): Promise<number[]> {
    const sizes = buckets.map(() => 0);
    await this.atEachHolder(buckets, async (address, held, positions) => {
      const own = await (address === this.address
        ? this.outputs.measure(held)
        : this.peers.measure(address, held, signal));
      for (const [i, position] of positions.entries()) sizes[position] = own[i];
    });
    return sizes;
  }

  /** An output of this executor's own that cannot be read is as lost as another's. */
  private async atEachHolder(
    buckets: wire.Bucket[],
    visit: (address: string, held: wire.Bucket[], positions: number[]) => Promise<void>,
  ): Promise<void> {
    const byHolder = new Map<string, number[]>(buckets.map(({ address }) => [address, []]));
    for (const [i, { address }] of buckets.entries()) byHolder.get(address)?.push(i);
    const visits = [...byHolder].map(([address, positions]) =>
      visit(
        address,
        positions.map((i) => buckets[i]),
        positions,
      ).catch((error: unknown) => {
        throw address === this.address ? new Unreachable(address, messageOf(error)) : error;
      }),
    );
    await Promise.all(visits);
  }
}

/** Copies a stream into consecutive places, and returns its length. */
async function scatter(chunks: AsyncIterable<Uint8Array>, places: Uint8Array[]): Promise<number> {
  let total = 0;
  let next = 0;
  let filled = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    for (let at = 0; at < chunk.length && next < places.length; ) {
      const part = chunk.subarray(at, at + places[next].length - filled);
      places[next].set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled === places[next].length) [next, filled] = [next + 1, 0];
    }
  }
  return total;
}
