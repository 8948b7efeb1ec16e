/** gRPC calls as promises, async iterables and abort signals. */
import { once } from "node:events";
import type { Writable } from "node:stream";
import type * as grpc from "@grpc/grpc-js";
import { GeoshardError, usageError } from "../errors.js";
import { CHUNK_BYTES } from "./contract.js";
import { fromStatus, toStatus } from "./status.js";

/** A call, as a handler needs it. */
export interface Incoming {
  readonly metadata: grpc.Metadata;
  /** Aborts when the caller cancels, passes its deadline or vanishes. */
  readonly signal: AbortSignal;
}

export function unaryHandler<Request, Response>(
  answer: (request: Request, call: Incoming) => Promise<Response>,
): grpc.handleUnaryCall<Request, Response> {
  return (call, callback) => {
    const abort = new AbortController();
    const cancel = (): void => abort.abort(WENT_AWAY);
    call.once("cancelled", cancel);
    answer(call.request, { metadata: call.metadata, signal: abort.signal })
      .finally(() => call.off("cancelled", cancel))
      .then(
        (response) => callback(null, response),
        (error: unknown) => callback(toStatus(error)),
      );
  };
}

const WENT_AWAY = new GeoshardError("cancelled", "The caller went away.");

/** Resolves when the peer is ready for more, so that a slow reader slows the sender. */
export type Send<Response> = (response: Response) => Promise<void>;

export type StreamAnswer<Request, Response> = (request: Request, send: Send<Response>, call: Incoming) => Promise<void>;

async function write(call: Writable, response: unknown, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  if (!call.write(response)) await once(call, "drain", { signal });
}

export function streamHandler<Request, Response>(
  answer: StreamAnswer<Request, Response>,
): grpc.handleServerStreamingCall<Request, Response> {
  return (call) => {
    const abort = new AbortController();
    let ended = false;
    call.once("cancelled", () => ended || abort.abort(WENT_AWAY));
    const send: Send<Response> = (response) => write(call, response, abort.signal);
    answer(call.request, send, { metadata: call.metadata, signal: abort.signal }).then(
      () => {
        ended = true;
        call.end();
      },
      (error: unknown) => {
        ended = true;
        call.emit("error", toStatus(error));
      },
    );
  };
}

/** Answers one request after another, until one fails or the caller has no more. `isLast` knows the end of an answer. */
export function sessionHandler<Request, Response>(
  answer: StreamAnswer<Request, Response>,
  isLast: (response: Response) => boolean,
): grpc.handleBidiStreamingCall<Request, Response> {
  return (call) => {
    const abort = new AbortController();
    const incoming = { metadata: call.metadata, signal: abort.signal };
    /** The sender of the answer that is under way. What an earlier answer sends late must not pass for part of it. */
    let current: Send<Response> | undefined;
    let hasMore = true;
    const fail = (error: unknown): void => {
      if (abort.signal.aborted) return;
      abort.abort(error);
      call.emit("error", toStatus(error));
    };
    const endIfDone = (): void => void (hasMore || current || abort.signal.aborted || call.end());
    call.once("cancelled", () => abort.abort(WENT_AWAY));
    call.once("end", () => {
      hasMore = false;
      endIfDone();
    });
    call.on("data", (request: Request) => {
      if (current) fail(usageError("A session takes a request only once it has answered the one before."));
      if (abort.signal.aborted) return;
      const send: Send<Response> = async (response) => {
        if (current !== send) throw new GeoshardError("cancelled", "The answer has ended.");
        if (isLast(response)) current = undefined;
        await write(call, response, abort.signal);
      };
      current = send;
      answer(request, send, incoming).then(endIfDone, fail);
    });
  };
}

export function unaryCall<Response>(
  peer: string,
  start: (callback: grpc.requestCallback<Response>) => void,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    start((error, response) => (response && !error ? resolve(response) : reject(fromStatus(error, peer))));
  });
}

/** The messages of a call, which is cancelled when the reader stops early or the signal aborts. */
export async function* messagesOf<Response>(
  peer: string,
  call: grpc.ClientReadableStream<Response>,
  signal?: AbortSignal,
): AsyncGenerator<Response> {
  const cancel = (): void => call.cancel();
  let finished = false;
  // A cancelled call reports an error after its reader has gone.
  call.on("error", () => {});
  signal?.addEventListener("abort", cancel);
  try {
    signal?.throwIfAborted();
    yield* call;
    finished = true;
  } catch (error) {
    signal?.throwIfAborted();
    throw fromStatus(error, peer);
  } finally {
    signal?.removeEventListener("abort", cancel);
    if (!finished) cancel();
  }
}

export function* chunksOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}
