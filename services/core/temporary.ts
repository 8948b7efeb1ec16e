/**
 * Drafts and scratch folders. Each goes when its process ends or gets a signal that would end it. Its name says which
 * process made it, so that a later one can sweep away what `kill -9` left.
 */

import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readlinkSync, rmSync } from "node:fs";
import { constants, hostname, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { systemCode } from "./errors.js";

/** A process id means something only on its own host, and there only in its own container. */
const HOST = hostname().replace(/\W/g, "");
const NAMESPACE = pidNamespace();
const NAME = /^\.?geoshard-(\w*)-(\d+)-(?:(\d+)-)?\w+(\.tmp)?$/;

const FATAL = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGALRM", "SIGUSR2", "SIGVTALRM", "SIGXCPU"].filter(
  (signal) => signal in constants.signals,
);

const live = new Set<string>();

/** A path in the folder, which nothing has yet. A draft is hidden, as it lies among a user's files. */
export function temporaryIn(folder: string, kind: "draft" | "scratch"): string {
  const name = `geoshard-${HOST}-${process.pid}-${NAMESPACE}-${randomBytes(4).toString("hex")}`;
  const path = join(resolve(folder), kind === "draft" ? `.${name}.tmp` : name);
  if (live.size === 0) watchForEnd("prependListener");
  live.add(path);
  return path;
}

export function isTemporary(name: string): boolean {
  return NAME.test(name);
}

export function removeTemporary(path: string): void {
  remove(path);
  if (live.delete(path) && live.size === 0) watchForEnd("off");
}

/**
 * Removes what dead processes left in a folder. A service `isStarting` after its container has restarted, so there it
 * also takes what bears its own pid, or that of another container of its name.
 */
export function sweep(folder: string, isStarting = false): void {
  for (const name of namesIn(folder)) {
    const [, host, pid, namespace] = NAME.exec(name) ?? [];
    if (host !== HOST || (namespace !== NAMESPACE && !isStarting)) continue;
    const path = join(resolve(folder), name);
    if (Number(pid) === process.pid ? isStarting && !live.has(path) : !isAlive(Number(pid))) remove(path);
  }
}

/** A private folder that is made on first use. */
export class Scratch {
  private made = "";

  constructor(private readonly parent: string) {}

  get folder(): string {
    if (this.made) return this.made;
    mkdirSync(this.parent, { recursive: true });
    const path = temporaryIn(this.parent, "scratch");
    mkdirSync(path, 0o700);
    this.made = path;
    return path;
  }

  close(): void {
    if (this.made) removeTemporary(this.made);
  }
}

/** Runs a writer that must see every row before its first byte, with a folder that goes when it ends. */
export async function* withScratchFolder<T>(write: (folder: string) => AsyncIterable<T>): AsyncGenerator<T> {
  sweep(tmpdir());
  const scratch = new Scratch(tmpdir());
  try {
    yield* write(scratch.folder);
  } finally {
    scratch.close();
  }
}

function watchForEnd(change: "prependListener" | "off"): void {
  const events: NodeJS.EventEmitter = process;
  events[change]("exit", removeAll);
  for (const signal of FATAL) events[change](signal, onSignal);
}

/** A signal that the program listens for is the program's to handle. Any other has its usual effect. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeAll();
  process.kill(process.pid, signal);
}

function removeAll(): void {
  for (const path of live) removeTemporary(path);
}

function remove(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  } catch {
    // It is another user's, or is left for a later sweep.
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

function pidNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid").replace(/\D/g, "");
  } catch {
    return "0";
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== "ESRCH";
  }
}
