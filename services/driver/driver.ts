/** A driver: it plans and schedules jobs, and owns the catalog. */

import { createLog } from "../core/log.js";
import { joinAddress } from "../core/parse.js";
import { Peers } from "../core/rpc/peers.js";
import { serve } from "../core/rpc/serve.js";
import { callerOf } from "../core/rpc/tls.js";
import type { Launch, Service, Settings } from "../core/settings.js";
import { openStore } from "../core/store/store.js";
import { Scratch, sweep } from "../core/temporary.js";
import { Catalog } from "./catalog/catalog.js";
import type { Cluster } from "./cluster/cluster.js";
import { Leases } from "./cluster/leases.js";
import { Scheduler } from "./cluster/scheduler.js";
import { resolveRoots } from "./cluster/user-paths.js";
import { clusterHandlers, driverHandlers } from "./handlers.js";
import { execute } from "./run/execute.js";
import { loadParser } from "./sql/bind.js";

export async function start(settings: Settings, launch: Launch): Promise<Service> {
  const log = createLog(settings.logLevel, { service: "driver" });
  const catalog = new Catalog(await openStore(settings.store));
  const cluster: Cluster = {
    settings,
    log,
    catalog,
    fileRoots: launch.isPrivate ? null : await resolveRoots(settings.fileRoot),
    scheduler: new Scheduler(),
    peers: new Peers(callerOf(settings, settings.executorToken)),
    jobs: new Set(),
    observers: [],
    leases: new Leases(),
    uploads: { left: launch.isPrivate ? Infinity : settings.uploadQuota },
    scratch: new Scratch(settings.scratch),
  };
  sweep(settings.scratch, !launch.isPrivate);
  const server = await serve("driver", settings, launch, {
    DriverService: driverHandlers(cluster),
    ClusterService: clusterHandlers(cluster),
  });
  const opened: { close(): void }[] = [server];
  const open = async <T extends { close(): void }>(opening: Promise<T>): Promise<T> => {
    const own = await opening.catch((error: unknown) => {
      for (const other of opened) other.close();
      throw error;
    });
    opened.push(own);
    return own;
  };
  const { workbench } = launch;
  const web =
    launch.isPrivate && !workbench
      ? null
      : await open((await import("./web/server.js")).serveHttp(cluster, server.port, workbench));
  const postgres =
    launch.isPrivate || settings.pgPort < 0
      ? null
      : await open((await import("./postgres/server.js")).servePostgres(cluster));
  // A parser that cannot load says so to the request that needs it.
  if (!launch.isPrivate || launch.expectsSql) loadParser().catch(() => {});
  server.setServing(true);
  const address = joinAddress(settings.host, server.port);
  log.info({ address, http: web?.url, postgres: postgres?.address, store: catalog.store.location }, "driver listening");
  return {
    address,
    httpUrl: web?.url,
    invite: web?.invite,
    pgAddress: postgres?.address,
    execute: launch.isPrivate
      ? (request, send, signal) => execute(cluster, request, send, { signal, mustWrite() {} })
      : undefined,
    ready: Promise.resolve(),
    async close() {
      const jobs = [...cluster.jobs];
      for (const one of opened) one.close();
      cluster.peers.close();
      await Promise.all(jobs.map((job) => job.ended));
      await cluster.leases.close();
      await catalog.close();
      cluster.scratch.close();
    },
  };
}
