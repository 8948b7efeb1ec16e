/** An executor: it serves its tasks' outputs, dials the driver, and runs what it is sent. */
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { saveCodeCache } from "../core/code-cache.js";
import { createLog } from "../core/log.js";
import { joinAddress } from "../core/parse.js";
import { streamHandler } from "../core/rpc/calls.js";
import type * as wire from "../core/rpc/generated/index.js";
import { Peers } from "../core/rpc/peers.js";
import { serve } from "../core/rpc/serve.js";
import { callerOf } from "../core/rpc/tls.js";
import type { Launch, Service, Settings } from "../core/settings.js";
import { Scratch, sweep } from "../core/temporary.js";
import { VERSION } from "../core/version.js";
import { stayAttached } from "./attachment.js";
import { CACHE_SHARE, Runner } from "./runner.js";

const ANY_INTERFACE = ["0.0.0.0", "::"];

export async function start(settings: Settings, launch: Launch): Promise<Service> {
  const { slots, memory, store } = settings;
  const id = `executor-${randomBytes(4).toString("hex")}`;
  const log = createLog(settings.logLevel, { service: "executor", executor: id });
  const caller = callerOf(settings, settings.executorToken);
  const scratch = new Scratch(settings.scratch);
  if (!launch.isPrivate) sweep(settings.scratch, true);
  const taskBytes = (memory * (1 - CACHE_SHARE)) / slots;
  const runner = new Runner(
    { scratch: scratch.folder, memory: taskBytes, isBesideDriver: launch.driver !== undefined },
    new Peers(caller),
    memory,
    log,
  );
  const service: wire.ExecutorServiceHandlers = {
    FetchBuckets: streamHandler(async ({ buckets }, send) => {
      for await (const data of runner.data.outputs.stream(buckets)) await send({ data });
    }),
    MeasureBuckets: streamHandler(async ({ buckets }, send) =>
      send({ bytes: await runner.data.outputs.measure(buckets) }),
    ),
  };
  const server = await serve("executor", settings, launch, { ExecutorService: service }).catch(async (error) => {
    await runner.close();
    throw error;
  });
  const host = settings.advertise || (ANY_INTERFACE.includes(settings.host) ? hostname() : settings.host);
  const address = joinAddress(host, server.port);
  runner.data.address = address;
  const registration = {
    id,
    address,
    pid: process.pid,
    slots,
    version: VERSION,
    // The processes of one launcher are on one machine.
    sharedScratch: launch.driver ? scratch.folder : "",
    taskBytes: Math.floor(taskBytes),
  };
  const [stop, draining] = [new AbortController(), new AbortController()];
  let markReady = (): void => {};
  const ready = new Promise<void>((resolve) => {
    markReady = resolve;
  });
  const onRegistered = (registered: boolean): void => {
    server.setServing(registered);
    if (registered) markReady();
    // Its threads will set flags of V8, after which it is too late.
    saveCodeCache();
  };
  const attached = Promise.resolve(launch.driver ?? settings.driver).then((driver) =>
    stayAttached(
      { driver, store, registration, runner, log, caller, draining: draining.signal, onRegistered },
      stop.signal,
    ),
  );
  return {
    address,
    ready,
    async drain() {
      log.info({}, "draining");
      server.setServing(false);
      draining.abort();
      await Promise.race([attached, sleep(settings.drainTimeout * 1000, null, { ref: false })]);
    },
    async close() {
      stop.abort();
      server.close();
      await runner.close();
      scratch.close();
    },
  };
}
