import type { ClientReadableStream } from "@grpc/grpc-js";
import { Unreachable } from "../errors.js";
import { sumOf } from "../sum.js";
import { messagesOf } from "./calls.js";
import { dial } from "./contract.js";
import type * as wire from "./generated/index.js";
import type { Caller } from "./tls.js";

/** For an executor that the driver can reach and this process cannot. */
const STALL_MS = 30_000;

interface Peer {
  readonly client: wire.ExecutorServiceClient;
  readonly fetches: Set<AbortController>;
}

/** Connections to executors, for fetching their buckets. */
export class Peers {
  private readonly lost = new Set<string>();
  private readonly peers = new Map<string, Peer>();

  constructor(private readonly caller: Caller) {}

  /** The bytes of buckets that one executor holds, end to end. */
  async *fetch(address: string, buckets: wire.Bucket[], signal: AbortSignal): AsyncGenerator<Uint8Array> {
    let missing = sumOf(buckets, ({ bytes }) => bytes);
    for await (const { data } of this.call(address, (client) => client.fetchBuckets({ buckets }), signal)) {
      missing -= data.length;
      yield data;
    }
    if (missing !== 0) throw new Unreachable(address, `The executor at ${address} sent the wrong number of bytes.`);
  }

  async measure(address: string, buckets: wire.Bucket[], signal: AbortSignal): Promise<number[]> {
    let sizes: number[] = [];
    for await (const { bytes } of this.call(address, (client) => client.measureBuckets({ buckets }), signal))
      sizes = sizes.concat(bytes);
    if (sizes.length === buckets.length) return sizes;
    throw new Unreachable(address, `The executor at ${address} sent the wrong number of sizes.`);
  }

  private async *call<Response>(
    address: string,
    start: (client: wire.ExecutorServiceClient) => ClientReadableStream<Response>,
    signal: AbortSignal,
  ): AsyncGenerator<Response> {
    if (this.lost.has(address)) throw new Unreachable(address, `The executor at ${address} was lost.`);
    const peer = this.peers.get(address) ?? {
      client: dial("ExecutorService", address, this.caller),
      fetches: new Set(),
    };
    this.peers.set(address, peer);
    const abort = new AbortController();
    const stop = (): void => abort.abort(signal.reason);
    signal.throwIfAborted();
    signal.addEventListener("abort", stop);
    peer.fetches.add(abort);
    const stall = (): NodeJS.Timeout =>
      setTimeout(() => abort.abort(new Error(`The executor at ${address} does not answer.`)), STALL_MS);
    let waiting = stall();
    try {
      for await (const response of messagesOf(`the executor at ${address}`, start(peer.client), abort.signal)) {
        clearTimeout(waiting);
        yield response;
        waiting = stall();
      }
    } catch (error) {
      signal.throwIfAborted();
      throw new Unreachable(address, error instanceof Error ? error.message : String(error));
    } finally {
      clearTimeout(waiting);
      signal.removeEventListener("abort", stop);
      peer.fetches.delete(abort);
    }
  }

  /** Fails the fetches from a lost executor, now and until it is found, which would otherwise hang if it is frozen or cut off. */
  forget(address: string): void {
    const peer = this.peers.get(address);
    this.peers.delete(address);
    this.lost.add(address);
    for (const fetch of peer?.fetches ?? []) fetch.abort(new Error(`The executor at ${address} was lost.`));
    peer?.client.close();
  }

  found(address: string): void {
    this.lost.delete(address);
  }

  /** Drops every connection, and all that was known of who is lost. */
  close(): void {
    for (const address of this.peers.keys()) this.forget(address);
    this.lost.clear();
  }
}
