import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientWritableStream } from "@grpc/grpc-js";
import { advised, type Reader } from "../core/advice.js";
import { Disconnected, GeoshardError, messageOf, UPLOAD_GONE } from "../core/errors.js";
import { chunksOf, unaryCall } from "../core/rpc/calls.js";
import { dial } from "../core/rpc/contract.js";
import { callDirectly } from "../core/rpc/direct-call.js";
import type * as wire from "../core/rpc/generated/index.js";
import { callerOf, type TlsSettings } from "../core/rpc/tls.js";
import type { Service } from "../core/settings.js";
import { readerOf } from "./reader.js";
import { Sessions } from "./sessions.js";

const RENEW_MS = 120_000;
/** How long a read waits for a driver that is restarting. */
const RETRY_MS = 30_000;
const PAUSE_MS = 250;

/** The calls of the driver's service. */
export class Connection {
  private readonly client: wire.DriverServiceClient;
  private readonly peer: string;
  private readonly sessions: Sessions;
  private readonly leases = new Set<string>();
  private readonly releasing = new Set<Promise<unknown>>();
  private renewal: NodeJS.Timeout | undefined;
  private closed = false;
  readonly reader: Reader;
  /** Goes up when the driver turns out to have lost this client's uploads. */
  epoch = 0;

  /** A private cluster's driver never comes back, so its calls are not `retried`. */
  constructor(
    address: string,
    options: TlsSettings & { token?: string },
    private readonly retried: boolean,
    private readonly hosted?: Service["execute"],
  ) {
    this.client = dial("DriverService", address, callerOf(options, options.token ?? ""));
    this.peer = `the driver at ${address}`;
    this.sessions = new Sessions(this.client, this.peer);
    this.reader = readerOf(!retried);
  }

  /** Returns the function to await after each failed try of one read. It throws unless another try is worth making. */
  retrier(signal?: AbortSignal): (error: unknown) => Promise<void> {
    let since: number | undefined;
    let resent = false;
    return async (error) => {
      if (!resent && messageOf(error).includes(UPLOAD_GONE)) {
        resent = true;
        this.epoch++;
        return;
      }
      since ??= Date.now();
      if (!(error instanceof Disconnected) || !this.retried || this.closed || Date.now() - since > RETRY_MS)
        throw advised(this.reader, error);
      await sleep(PAUSE_MS);
      signal?.throwIfAborted();
    };
  }

  async retry<T>(read: () => Promise<T>): Promise<T> {
    for (const pause = this.retrier(); ; ) {
      try {
        return await read();
      } catch (error) {
        await pause(error);
      }
    }
  }

  execute(request: wire.ExecuteRequestInit, signal?: AbortSignal): AsyncGenerator<wire.ExecuteResponse> {
    this.open();
    return this.hosted ? callDirectly(this.hosted, request, signal) : this.sessions.execute(request, signal);
  }

  describe(request: wire.DescribeRequestInit): Promise<wire.DescribeResponse> {
    return this.call((done) => this.open().describe(request, done));
  }

  locate(files: wire.InputFile[]): Promise<wire.LocateResponse> {
    return this.call((done) => this.open().locate({ files }, done));
  }

  list(): Promise<wire.ListDatasetsResponse> {
    return this.call((done) => this.open().listDatasets({}, done));
  }

  drop(name: string): Promise<wire.DropDatasetResponse> {
    return this.call((done) => this.open().dropDataset({ name }, done));
  }

  /** Sends a file under a lease, which is renewed until it is released. */
  async upload(id: string, chunks: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<void> {
    const failed = new AbortController();
    let call!: ClientWritableStream<wire.UploadRequestInit>;
    const done = unaryCall(this.peer, (callback) => {
      call = this.open().upload(callback);
    });
    done.catch((error: unknown) => failed.abort(error));
    const cancel = (): void => failed.abort(signal?.reason);
    signal?.addEventListener("abort", cancel);
    try {
      call.write({ id });
      for await (const bytes of chunks) {
        failed.signal.throwIfAborted();
        for (const data of chunksOf(bytes))
          if (!call.write({ data })) await once(call, "drain", { signal: failed.signal });
      }
      call.end();
      await done;
      this.hold(id);
    } catch (error) {
      call?.cancel();
      throw failed.signal.aborted ? failed.signal.reason : error;
    } finally {
      signal?.removeEventListener("abort", cancel);
    }
  }

  /** Keeps a lease alive until it is released, or this connection closes. */
  hold(id: string): void {
    this.leases.add(id);
    this.renewal ??= setInterval(() => this.client.renew({ ids: [...this.leases] }, () => {}), RENEW_MS).unref();
  }

  /** A lease that cannot be ended now runs out by itself. */
  async release(...wanted: string[]): Promise<void> {
    const ids = wanted.filter((id) => this.leases.delete(id));
    if (ids.length === 0) return;
    const call = new Promise((done) => this.client.release({ ids }, { deadline: Date.now() + 5000 }, done));
    this.releasing.add(call);
    await call;
    this.releasing.delete(call);
  }

  status(): Promise<wire.StatusResponse> {
    return this.call((done) => this.open().status({}, done));
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.renewal);
    this.sessions.close();
    await Promise.all([this.release(...this.leases), ...this.releasing]);
    this.client.close();
  }

  private call<T>(start: Parameters<typeof unaryCall<T>>[1]): Promise<T> {
    return unaryCall(this.peer, start).catch((error: unknown) => Promise.reject(advised(this.reader, error)));
  }

  private open(): wire.DriverServiceClient {
    if (this.closed) throw new GeoshardError("usage", "This connection has been closed.");
    return this.client;
  }
}
