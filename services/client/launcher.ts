/** Runs a cluster of real processes on this machine. */

import { type ChildProcess, fork } from "node:child_process";
import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { type ErrorCode, GeoshardError } from "../core/errors.js";
import { DIST } from "../core/installation.js";
import {
  defaultMemory,
  type Launch,
  type Role,
  resolveSettings,
  type Service,
  type Settings,
} from "../core/settings.js";
import { sweep } from "../core/temporary.js";
import { type FromChild, startService, type ToChild } from "./service.js";

/** A process that has not ended this long after it was asked to is killed. */
const STOP_MS = 5000;
/** Blocks are megabytes each, and touching fresh memory a small page at a time costs as much as filling it. */
const HUGE_PAGES = "glibc.malloc.hugetlb=1";

type Addresses = Pick<Service, "address" | "httpUrl" | "invite" | "pgAddress" | "execute">;

export interface LocalCluster extends Addresses {
  /** Resolves if the driver ends by itself. */
  readonly lost: Promise<void>;
  close(): Promise<void>;
}

interface Child {
  readonly process: ChildProcess;
  /** Resolves once it can take work. */
  readonly ready: Promise<Addresses>;
  readonly ended: Promise<void>;
  tell(message: ToChild): void;
}

/**
 * A `hosted` cluster is private, and has its driver in this process. That saves the command a process and a copy of every
 * result. A program that uses the SDK might block its event loop, so its driver is a process too.
 */
export async function launch(
  executors: number,
  asked: Partial<Settings>,
  kind: "standing" | "private" | "hosted",
  hosting: Pick<Launch, "expectsSql" | "workbench"> = {},
): Promise<LocalCluster> {
  const isPrivate = kind !== "standing";
  const given = { ...asked, executorToken: asked.executorToken ?? randomBytes(32).toString("hex") };
  const memory = given.memory ?? Math.max(256e6, Math.floor(defaultMemory() / Math.max(1, executors)));
  const own = {
    ...given,
    slots: given.slots ?? 1,
    memory,
    port: 0,
    healthPort: 0,
    store: undefined,
    token: undefined,
    readToken: undefined,
  };
  const { scratch } = resolveSettings("executor", own);
  const children = new Set<Child>();
  let closing: Promise<void> | undefined;
  const add = (role: Role, settings: Partial<Settings>): Child => {
    const child = spawn(role, scratch);
    child.tell({ settings, isPrivate });
    children.add(child);
    void child.ended.then(() => children.delete(child));
    return child;
  };
  const first = Array.from({ length: executors }, () => add("executor", own));
  const driverChild = kind === "hosted" ? null : add("driver", given);
  const hosted = driverChild ? null : startService("driver", given, { isPrivate, ...hosting });
  const driver: Promise<Addresses> = driverChild?.ready ?? (hosted as Promise<Service>);
  const attach = async (executor: Child): Promise<void> => {
    executor.tell({ driver: (await driver).address.replace(/^(0\.0\.0\.0|\[::\]):/, "127.0.0.1:") });
    await executor.ready;
    // One that dies after it has registered is replaced. One that cannot even start would only fail again.
    void executor.ended.then(() => {
      if (!closing && (!driverChild || children.has(driverChild))) attach(add("executor", own)).catch(() => {});
    });
  };
  const close = (): Promise<void> => {
    closing ??= Promise.all([
      ...[...children].map(stop),
      hosted?.then(
        (service) => service.close(),
        () => {},
      ),
    ]).then(() => {});
    return closing;
  };
  try {
    const [{ address, httpUrl, invite, pgAddress, execute }] = await Promise.all([driver, ...first.map(attach)]);
    return {
      address,
      httpUrl,
      invite,
      pgAddress,
      execute,
      close,
      lost: new Promise((resolve) => void driverChild?.ended.then(() => closing || resolve())),
    };
  } catch (error) {
    await close();
    throw error;
  }
}

function spawn(role: Role, scratch: string): Child {
  const entry = fileURLToPath(new URL("client/child.js", DIST));
  const child = fork(entry, [role], {
    execArgv: [],
    env: { GLIBC_TUNABLES: HUGE_PAGES, ...process.env },
    stdio: ["ignore", 2, 2, "ipc"],
  });
  const tell = (message: ToChild): void => void child.send(message, () => {});
  const ended = new Promise<void>((resolve) => {
    child.once("error", () => resolve());
    child.once("exit", (code) => {
      if (code !== 0) sweep(scratch);
      resolve();
    });
  });
  const ready = new Promise<Addresses>((resolve, reject) => {
    child.once("message", (message: FromChild) => {
      if ("error" in message) return reject(new GeoshardError(message.code as ErrorCode, message.error));
      // A program that forgets to close its cluster still ends, and the cluster with it.
      child.unref();
      child.channel?.unref();
      resolve(message);
    });
    void ended.then(() => reject(new GeoshardError("unavailable", `A local ${role} ended before it was ready.`)));
  });
  ready.catch(() => {});
  return { process: child, ready, ended, tell };
}

async function stop({ process: child, ended }: Child): Promise<void> {
  const timer = setTimeout(() => child.kill("SIGKILL"), STOP_MS);
  if (child.connected) child.disconnect();
  await ended;
  clearTimeout(timer);
}
