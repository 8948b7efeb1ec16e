/** What the routes of the HTTP port take and give. */
import { GeoshardError, usageError } from "../../core/errors.js";
import { decimal } from "../../core/parse.js";
import type { Cluster } from "../cluster/cluster.js";
import { Job } from "../cluster/job.js";

export interface Request {
  readonly query: URLSearchParams;
  /** The JSON of a POST. */
  readonly body: Readonly<Record<string, unknown>>;
  /** Aborts when the caller goes away. */
  readonly signal: AbortSignal;
  /** The driver's gRPC address, as the caller's machine would dial it. */
  readonly driver: string;
  /** This port, as the caller has named it. */
  readonly origin: string;
  readonly mayWrite: boolean;
}

export type Write = (chunk: string | Uint8Array) => Promise<void>;

export interface Reply {
  readonly status?: number;
  readonly headers: Readonly<Record<string, string>>;
  /** A function streams it. The headers go with its first chunk, so until then it may still fail cleanly. */
  readonly body: string | Uint8Array | ((write: Write) => Promise<void>);
}

export type Route = (request: Request) => Reply | Promise<Reply>;

export function json(value: unknown): Reply {
  return { headers: { "content-type": "application/json" }, body: JSON.stringify(value) };
}

/** Runs a job that the console does not list. */
export function unlisted<T>(cluster: Cluster, signal: AbortSignal, work: (job: Job) => Promise<T>): Promise<T> {
  const job = new Job(cluster, signal);
  job.unlisted = true;
  return job.run(() => work(job));
}

export function numbersIn(query: URLSearchParams, name: string, count: number): number[] {
  const parts = (query.get(name) ?? "").split(",");
  if (parts.length !== count) throw usageError(`"${name}" takes ${count} numbers.`);
  return parts.map((part) => decimal(part, name));
}

export function textIn(body: Request["body"], name: string): string {
  const value = body[name];
  if (typeof value === "string") return value;
  throw usageError(`The request needs "${name}" as text.`);
}

export function noSuchPage(): GeoshardError {
  return new GeoshardError("not-found", "There is no such page.");
}
