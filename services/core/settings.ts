/** Every setting of the services. Each is a flag (`--log-level`) and an environment variable (`GEOSHARD_LOG_LEVEL`). */

import { tmpdir } from "node:os";
import { containerCores, containerMemory } from "./container.js";
import { LOG_LEVELS } from "./log.js";
import { address, integer, oneOf, type Parse, secret, size, text, yesOrNo } from "./parse.js";
import type * as wire from "./rpc/generated/index.js";

export type Role = "driver" | "executor";

interface Setting<T> {
  /** The name of the flag's value in help. A switch has none. */
  readonly value: string;
  readonly help: string;
  readonly roles: readonly Role[];
  readonly parse: Parse<T>;
  readonly fallback: (role: Role) => T;
}

function setting<T>(
  roles: readonly Role[],
  value: string,
  help: string,
  parse: Parse<T>,
  fallback: (role: Role) => NoInfer<T>,
): Setting<T> {
  return { roles, value, help, parse, fallback };
}

const DRIVER = ["driver"] as const;
const EXECUTOR = ["executor"] as const;
const BOTH = ["driver", "executor"] as const;

export const DEFAULT_PORT = 7400;

/** Half, as Node itself and memory on its way to being freed come on top. */
export function defaultMemory(): number {
  return Math.max(128e6, Math.floor(containerMemory() / 2));
}

export const SETTINGS = {
  host: setting(BOTH, "HOST", "the interface to listen on (default 127.0.0.1)", text, () => "127.0.0.1"),
  port: setting(
    BOTH,
    "PORT",
    `the gRPC port; 0 picks a free one (default ${DEFAULT_PORT} on a driver, 0 on an executor)`,
    integer(0, 65535),
    (role) => (role === "driver" ? DEFAULT_PORT : 0),
  ),
  healthPort: setting(
    BOTH,
    "PORT",
    "a second port with only the health service, in plain text, for probes (default none)",
    integer(0, 65535),
    () => 0,
  ),
  httpPort: setting(
    DRIVER,
    "PORT",
    "the port of the console and the metrics; 0 picks a free one (default the one after --port, if it is free)",
    integer(0, 65535),
    () => -1,
  ),
  pgPort: setting(
    DRIVER,
    "PORT",
    "a port for psql, GDAL, QGIS and other clients of PostgreSQL; 0 picks a free one (default none)",
    integer(0, 65535),
    () => -1,
  ),
  pgConnections: setting(DRIVER, "N", "the most connections to that port (default 100)", integer(1, 10_000), () => 100),
  pgIdleTimeout: setting(
    DRIVER,
    "SECONDS",
    "how long a cursor or a result of that port may wait to be read (default 600)",
    integer(1, 86_400),
    () => 600,
  ),
  httpHosts: setting(
    DRIVER,
    "NAMES",
    "comma-separated host names by which that port may be reached, beside localhost and IP addresses",
    text,
    () => "",
  ),
  httpOrigins: setting(
    DRIVER,
    "ORIGINS",
    "comma-separated sites, such as https://maps.example.org, whose pages may read that port's tiles (default none)",
    text,
    () => "",
  ),
  store: setting(
    BOTH,
    "DIR_OR_URL",
    "where datasets are stored: a folder or s3://bucket/prefix (default .geoshard; an executor asks its driver)",
    text,
    (role) => (role === "driver" ? ".geoshard" : ""),
  ),
  logLevel: setting(BOTH, "LEVEL", `${LOG_LEVELS.join(", ")} (default info)`, oneOf(LOG_LEVELS), () => "info" as const),
  executorTimeout: setting(
    DRIVER,
    "SECONDS",
    "how long a silent executor has before it counts as lost (default 10)",
    integer(1, 3600),
    () => 10,
  ),
  executorWait: setting(
    DRIVER,
    "SECONDS",
    "how long a job waits while there is no executor (default 60)",
    integer(1, 86400),
    () => 60,
  ),
  allowCode: setting(DRIVER, "", "let clients run their own JavaScript on the executors", yesOrNo, () => false),
  queueLength: setting(
    DRIVER,
    "N",
    "the most jobs that may run or wait at once (default 256)",
    integer(1, 100_000),
    () => 256,
  ),
  uploadQuota: setting(
    DRIVER,
    "SIZE",
    "the most that clients' uploads may take of the driver's disk at once (default 16GB)",
    size(1),
    () => 16e9,
  ),
  fileRoot: setting(
    DRIVER,
    "DIRS",
    "the comma-separated folders, s3:// prefixes and https:// prefixes in which clients may name paths (default none)",
    text,
    () => "",
  ),
  token: setting(DRIVER, "TOKEN", "the token of clients", secret, () => ""),
  readToken: setting(DRIVER, "TOKEN", "a token for clients that may only read", secret, () => ""),
  executorToken: setting(BOTH, "TOKEN", "the token between the driver and executors", secret, () => ""),
  insecure: setting(BOTH, "", "listen beyond loopback with no token", yesOrNo, () => false),
  tls: setting(BOTH, "", "dial with TLS, trusting the system's authorities", yesOrNo, () => false),
  tlsCa: setting(BOTH, "FILE", "dial with TLS, trusting the authority in this PEM file", text, () => ""),
  tlsCert: setting(BOTH, "FILE", "this process's certificate; a service with one listens with TLS", text, () => ""),
  tlsKey: setting(BOTH, "FILE", "the certificate's private key", text, () => ""),
  tlsServerName: setting(
    BOTH,
    "NAME",
    "the name to expect in peers' certificates, where they are dialled by address",
    text,
    () => "",
  ),
  tlsMutual: setting(BOTH, "", "require callers to have a certificate from --tls-ca", yesOrNo, () => false),
  memory: setting(
    EXECUTOR,
    "SIZE",
    "an executor's memory, such as 512MB (default half of the machine's or container's, shared among local executors)",
    size(128e6),
    defaultMemory,
  ),
  drainTimeout: setting(
    EXECUTOR,
    "SECONDS",
    "how long an executor may take to drain on SIGTERM (default 60)",
    integer(0, 86400),
    () => 60,
  ),
  driver: setting(
    EXECUTOR,
    "HOST:PORT",
    "a running driver (without it, a command starts a private local cluster)",
    address,
    () => `127.0.0.1:${DEFAULT_PORT}`,
  ),
  advertise: setting(EXECUTOR, "HOST", "the host at which others reach this executor (default --host)", text, () => ""),
  slots: setting(
    EXECUTOR,
    "N",
    "the tasks that an executor runs at once (default 1 in a local cluster, otherwise one a core)",
    integer(1, 1024),
    () => containerCores(),
  ),
  scratch: setting(BOTH, "DIR", "where shuffled rows and uploads are kept (default the temporary folder)", text, () =>
    tmpdir(),
  ),
};

export type SettingName = keyof typeof SETTINGS;
export type Settings = { [Name in SettingName]: ReturnType<(typeof SETTINGS)[Name]["parse"]> };

/** What a driver or an executor is to the code that starts it. */
export interface Service {
  readonly address: string;
  /** A driver's HTTP address. */
  readonly httpUrl?: string;
  /** An address that opens its console once, with no token. */
  readonly invite?: () => string;
  /** Its PostgreSQL port, if it has one. */
  readonly pgAddress?: string;
  /** Resolves when it can take work: for an executor, once it has registered. */
  readonly ready: Promise<void>;
  /** A private driver's Execute, for a client in its own process. */
  readonly execute?: (
    request: wire.ExecuteRequest,
    send: (response: wire.ExecuteResponseInit) => Promise<void>,
    signal: AbortSignal,
  ) => Promise<void>;
  /** Resolves when closing would cost running jobs nothing, or the time for that is up. */
  drain?(): Promise<void>;
  close(): Promise<void>;
}

/** What only a launcher can say. */
export interface Launch {
  /** The driver's address. It comes later than the settings, so that a local cluster's processes all start at once. */
  readonly driver?: Promise<string>;
  /** Whether the cluster has one client, its parent. It then sees all files, and loads nothing meant for operators. */
  readonly isPrivate?: boolean;
  /** Whether a private driver is about to get SQL, so that its parser should load while the executors start. */
  readonly expectsSql?: boolean;
  /** Has a private driver serve the console after all. */
  readonly workbench?: Workbench;
}

/** What `geoshard ui` was started on. */
export interface Workbench {
  readonly files: Readonly<Record<string, wire.PlanInit>>;
  /** The files and stored datasets that the page shows at first, by name. */
  readonly opening: readonly string[];
}

export type StartService = (settings: Settings, launch: Launch) => Promise<Service>;

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function variableOf(name: string): string {
  return `GEOSHARD_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

export function settingNames(...roles: Role[]): SettingName[] {
  const names = Object.keys(SETTINGS) as SettingName[];
  return names.filter((name) => roles.some((role) => SETTINGS[name].roles.includes(role)));
}

/** Checks the settings that were given, and fills in the rest. */
export function resolveSettings(role: Role, given: Partial<Settings>): Settings {
  const entries = settingNames("driver", "executor").map((name) => {
    const { parse, fallback } = SETTINGS[name];
    return [name, given[name] === undefined || given[name] === "" ? fallback(role) : parse(String(given[name]), name)];
  });
  return Object.fromEntries(entries) as Settings;
}
