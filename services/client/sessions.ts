/** Sends jobs down calls that stay open for the next job, as to open and close a call is a fifth of a small query's time. */
import { type ClientDuplexStream, status } from "@grpc/grpc-js";
import { messagesOf } from "../core/rpc/calls.js";
import type * as wire from "../core/rpc/generated/index.js";
import { fromStatus } from "../core/rpc/status.js";

/** An open call keeps its process alive, so an idle one is soon ended. */
const IDLE_MS = 100;

interface Session {
  readonly call: ClientDuplexStream<wire.ExecuteRequestInit, wire.ExecuteResponse>;
  readonly responses: AsyncIterator<wire.ExecuteResponse>;
  readonly expiry: NodeJS.Timeout;
  hasEnded: boolean;
}

export class Sessions {
  private readonly idle = new Set<Session>();
  private isClosed = false;
  /** False once the driver has turned out to be of a release that has only Execute. */
  private areOffered = true;

  constructor(
    private readonly client: wire.DriverServiceClient,
    private readonly peer: string,
  ) {}

  /** The job is cancelled when the reader stops before the summary, or the signal aborts. */
  execute(request: wire.ExecuteRequestInit, signal?: AbortSignal): AsyncGenerator<wire.ExecuteResponse> {
    if (this.areOffered) return this.inSession(request, signal);
    return messagesOf(this.peer, this.client.execute(request), signal);
  }

  close(): void {
    this.isClosed = true;
    for (const { call } of this.idle) call.cancel();
    this.idle.clear();
  }

  private async *inSession(
    request: wire.ExecuteRequestInit,
    signal?: AbortSignal,
  ): AsyncGenerator<wire.ExecuteResponse> {
    signal?.throwIfAborted();
    const [session = this.open()] = this.idle;
    this.idle.delete(session);
    const cancel = (): void => session.call.cancel();
    let isAnswered = false;
    signal?.addEventListener("abort", cancel);
    try {
      session.call.write(request);
      while (!isAnswered) {
        const { done, value } = await session.responses.next();
        if (done) return;
        isAnswered = value.summary !== null;
        yield value;
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (Object(error).code !== status.UNIMPLEMENTED) throw fromStatus(error, this.peer);
      this.areOffered = false;
      yield* this.execute(request, signal);
    } finally {
      signal?.removeEventListener("abort", cancel);
      if (isAnswered && !signal?.aborted && !session.hasEnded && !this.isClosed) this.rest(session);
      else cancel();
    }
  }

  private open(): Session {
    const call = this.client.session();
    // Not cancelled, as a server drops a connection that resets many calls.
    const expiry = setTimeout(() => this.idle.delete(session) && call.end(), IDLE_MS).unref();
    const session = { call, responses: call[Symbol.asyncIterator](), expiry, hasEnded: false };
    call.on("error", () => {});
    call.on("status", () => {
      session.hasEnded = true;
      this.idle.delete(session);
    });
    return session;
  }

  private rest(session: Session): void {
    this.idle.add(session);
    session.expiry.refresh();
  }
}
