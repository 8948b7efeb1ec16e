import { setTimeout as sleep } from "node:timers/promises";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import type { GeoshardError } from "../core/errors.js";
import type { Log } from "../core/log.js";
import { dial } from "../core/rpc/contract.js";
import type * as wire from "../core/rpc/generated/index.js";
import { fromStatus } from "../core/rpc/status.js";
import type { Caller } from "../core/rpc/tls.js";
import type { Runner } from "./runner.js";

const RETRY_MS = 250;

export interface AttachmentOptions {
  readonly driver: string;
  /** Overrides the driver's path to the store, for an executor that mounts it elsewhere. */
  readonly store: string;
  readonly registration: wire.Registration;
  readonly runner: Runner;
  readonly log: Log;
  readonly caller: Caller;
  /** Aborts when the executor should take no more tasks. */
  readonly draining: AbortSignal;
  readonly onRegistered: (registered: boolean) => void;
}

/** Keeps the executor registered until the signal aborts or it has drained. A driver that is not there yet, or restarts, is dialled again. */
export async function stayAttached(options: AttachmentOptions, signal: AbortSignal): Promise<void> {
  const { driver, runner, log } = options;
  let complaint = "";
  while (!signal.aborted && !options.draining.aborted) {
    const client = dial("ClusterService", driver, options.caller);
    runner.data.driver = client;
    const call = client.attach();
    const cancel = (): void => call.cancel();
    signal.addEventListener("abort", cancel);
    const { message } = await serve(call, options, () => {
      complaint = "";
      options.onRegistered(true);
    });
    signal.removeEventListener("abort", cancel);
    client.close();
    runner.releaseAll();
    options.onRegistered(false);
    if (options.draining.aborted) return;
    if (message !== complaint && !signal.aborted) log.warn({ driver, cause: message }, "not registered; trying again");
    complaint = message;
    await sleep(RETRY_MS, null, { signal }).catch(() => {});
  }
}

/** Does as the driver says, and resolves with the reason when the stream ends. */
function serve(
  call: ClientDuplexStream<wire.AttachRequestInit, wire.AttachResponse>,
  { driver, store: ownStore, registration, runner, log, draining }: AttachmentOptions,
  onWelcome: () => void,
): Promise<GeoshardError> {
  let store = ownStore;
  let heartbeat: NodeJS.Timeout | undefined;
  let open = true;
  const send = (request: wire.AttachRequest): void => void (open && call.write(request));
  call.on("data", (command: wire.AttachResponse) => {
    if (command.run) void runner.run(command.run, store).then((taskEnd) => send({ taskEnd }));
    else if (command.broadcast) runner.data.receive(command.broadcast);
    else if (command.release) runner.release(command.release);
    else if (command.cancel) runner.cancel(command.cancel);
    else if (command.discard) runner.data.outputs.discard(command.discard).catch(() => {});
    else if (command.found) runner.data.peers.found(command.found);
    else if (command.lost) runner.data.peers.forget(command.lost);
    else if (command.welcome) {
      store ||= command.welcome.store;
      const beat = (): void => send({ heartbeat: runner.usage() });
      heartbeat = setInterval(beat, command.welcome.heartbeatMilliseconds);
      beat();
      log.info({ driver, address: registration.address, slots: registration.slots }, "registered");
      onWelcome();
    }
  });
  send({ registration });
  const drain = (): void => send({ draining: true });
  draining.addEventListener("abort", drain);
  return new Promise((resolve) => {
    call.on("error", () => {});
    call.on("status", (status) => {
      open = false;
      draining.removeEventListener("abort", drain);
      clearInterval(heartbeat);
      call.removeAllListeners("data");
      resolve(fromStatus(Object.assign(new Error(status.details), status), `the driver at ${driver}`));
    });
  });
}
