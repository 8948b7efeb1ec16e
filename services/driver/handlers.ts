/** The driver's gRPC handlers. Each checks the caller's rights and calls one function. */

import { Access, checkMayWrite } from "../core/access.js";
import { adviceFor, advised } from "../core/advice.js";
import { type Incoming, type StreamAnswer, sessionHandler, streamHandler, unaryHandler } from "../core/rpc/calls.js";
import type * as wire from "../core/rpc/generated/index.js";
import { authorizationOf } from "../core/rpc/serve.js";
import { toStatus } from "../core/rpc/status.js";
import { describeStored } from "./catalog/describe.js";
import { type Cluster, statusOf } from "./cluster/cluster.js";
import { attach } from "./cluster/membership.js";
import { receiveUpload, sendUpload } from "./cluster/uploads.js";
import { isVisible } from "./cluster/user-paths.js";
import type { Reply } from "./run/actions.js";
import { describe } from "./run/describe.js";
import { execute } from "./run/execute.js";

export function driverHandlers(cluster: Cluster): wire.DriverServiceHandlers {
  const { catalog, leases } = cluster;
  const access = new Access(cluster.settings);
  const mustWrite = ({ metadata }: Incoming, what: string): void =>
    checkMayWrite(access.client(authorizationOf(metadata)) === "write", what);
  const answer: StreamAnswer<wire.ExecuteRequest, wire.ExecuteResponseInit> = async (request, send, call) => {
    if (request.save || request.writeParts) mustWrite(call, "write on the cluster");
    if (runsCode(request.plan)) mustWrite(call, "run code, which could write");
    const reader = call.metadata.get("geoshard-advice")[0] === "sql" ? "sql" : "command";
    const reply: Reply = (response) =>
      send({ ...response, warnings: response.warnings?.map((warning) => adviceFor(reader, warning)) });
    const caller = { signal: call.signal, mustWrite: (what: string) => mustWrite(call, what) };
    await execute(cluster, request, reply, caller).catch((error: unknown) => Promise.reject(advised(reader, error)));
  };
  return {
    Execute: streamHandler(answer),
    Session: sessionHandler(answer, ({ summary }) => Boolean(summary)),
    Describe: unaryHandler((request, { signal }) => describe(cluster, request, signal)),
    ListDatasets: unaryHandler(async () => ({ datasets: (await catalog.list()).map(describeStored) })),
    DropDataset: unaryHandler(async ({ name }, call) => {
      mustWrite(call, "drop a dataset");
      await catalog.drop(name);
      return {};
    }),
    Locate: unaryHandler(async ({ files }) => ({
      visible: await Promise.all(files.map((file) => isVisible(cluster, file))),
    })),
    Upload: (call, callback) =>
      void receiveUpload(cluster, call).then(
        (response) => callback(null, response),
        (error: unknown) => callback(toStatus(error)),
      ),
    Renew: unaryHandler(async ({ ids }) => {
      leases.renew(ids);
      return {};
    }),
    Release: unaryHandler(async ({ ids }) => {
      leases.release(ids);
      return {};
    }),
    Status: unaryHandler(async () => statusOf(cluster)),
  };
}

export function clusterHandlers(cluster: Cluster): wire.ClusterServiceHandlers {
  return {
    Attach: (call) => attach(call, cluster),
    ReadUpload: streamHandler((request, send) => sendUpload(cluster, request, send)),
  };
}

/** It looks at every member, since a request may set several of a oneof. */
function runsCode(plan: wire.Plan | null | undefined): boolean {
  if (!plan) return false;
  const inputs = Object.values(plan).flatMap((node) => [node?.input, node?.left, node?.right]);
  return Boolean(plan.apply) || [...inputs, ...Object.values(plan.sql?.tables ?? {})].some(runsCode);
}
