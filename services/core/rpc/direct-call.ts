import { setMaxListeners } from "node:events";
import { PassThrough } from "node:stream";
import { GeoshardError } from "../errors.js";
import type { Service } from "../settings.js";
import { codecOf } from "./codec.js";
import type * as wire from "./generated/index.js";

const requests = codecOf<wire.ExecuteRequestInit, wire.ExecuteRequest>("ExecuteRequest");
const responses = codecOf<wire.ExecuteResponseInit, wire.ExecuteResponse>("ExecuteResponse");

/** Execute on a driver in this process. All but the result's bytes go through the codec, so both ends see what gRPC would give. */
export async function* callDirectly(
  execute: NonNullable<Service["execute"]>,
  request: wire.ExecuteRequestInit,
  signal?: AbortSignal,
): AsyncGenerator<wire.ExecuteResponse> {
  signal?.throwIfAborted();
  const stream = new PassThrough({ objectMode: true, highWaterMark: 2 });
  const abort = new AbortController();
  const cancel = (): void => void stream.destroy(signal?.reason);
  signal?.addEventListener("abort", cancel);
  const send = ({ data, ...rest }: wire.ExecuteResponseInit): Promise<void> =>
    new Promise((resolve, reject) => {
      abort.signal.throwIfAborted();
      const stop = (): void => reject(abort.signal.reason);
      abort.signal.addEventListener("abort", stop);
      stream.write({ ...responses.deserialize(responses.serialize(rest)), ...(data && { data }) }, () => {
        abort.signal.removeEventListener("abort", stop);
        resolve();
      });
    });
  setMaxListeners(0, abort.signal);
  stream.on("error", () => {});
  execute(requests.deserialize(requests.serialize(request)), send, abort.signal).then(
    () => stream.end(),
    (error: Error) => stream.destroy(error),
  );
  try {
    yield* stream;
  } finally {
    signal?.removeEventListener("abort", cancel);
    abort.abort(new GeoshardError("cancelled", "The caller went away."));
  }
}
