/** What every client command does around its own work: reach a cluster, report progress, and clean up. */

import { constants } from "node:os";
import type { Command } from "commander";
import { startPrivate } from "../../client/geoshard.js";
import { type ConnectOptions, connect, type Geoshard, type JobStats, type RunOptions } from "../../client/index.js";
import { GeoshardError, systemCode } from "../../core/errors.js";
import { integer } from "../../core/parse.js";
import { printable } from "../../core/words.js";
import { progressBar } from "../terminal/progress.js";
import { statsText } from "../terminal/reports.js";
import { isToFile, writeOut } from "../terminal/stdout.js";
import { addFlags, flag, settingFlag, withVariable } from "./flags.js";
import { type CommandFiles, checkOutputs } from "./outputs.js";

export interface ConnectionFlags extends ConnectOptions, CommandFiles {
  readonly memory?: number;
  readonly timeout?: number;
  readonly driver?: string;
  readonly store?: string;
  readonly executors?: number;
  readonly slots?: number;
  readonly scratch?: string;
  readonly stats?: boolean;
  /** Set by the `sql` command itself. */
  readonly expectsSql?: boolean;
}

export function addConnectionFlags(program: Command): void {
  const executors = flag(
    "--executors <N>",
    "the executor processes of a local cluster (default one a core)",
    integer(1, 256),
  );
  addFlags(
    program,
    [
      settingFlag("driver"),
      withVariable(executors, "executors"),
      ...(["store", "slots", "memory", "scratch", "token"] as const).map((name) => settingFlag(name)),
    ],
    "The cluster:",
  );
  const tls = ["tls", "tlsCa", "tlsCert", "tlsKey", "tlsServerName"] as const;
  addFlags(
    program,
    tls.map((name) => settingFlag(name)),
    "TLS:",
  );
}

const STOPPING = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export class Interrupted extends Error {
  readonly status: number;

  constructor(signal: (typeof STOPPING)[number]) {
    super(`Stopped by ${signal}.`);
    this.status = 128 + constants.signals[signal];
  }
}

/** Aborts on the first Ctrl-C, SIGTERM or hang-up, or after a time. A second signal ends the process at once. */
export function interruption(seconds?: number): AbortSignal {
  const abort = new AbortController();
  const late = (): void =>
    abort.abort(new GeoshardError("deadline", `The job was cancelled after ${seconds} s, its --timeout.`));
  if (seconds) setTimeout(late, seconds * 1000).unref();
  for (const signal of STOPPING) process.once(signal, () => abort.abort(new Interrupted(signal)));
  return abort.signal;
}

export interface Session {
  readonly geo: Geoshard;
  readonly run: RunOptions;
  /** Writes to standard output, and waits until it has been taken. */
  print(text: string | Uint8Array): Promise<void>;
  /** Writes to standard error, clear of the progress bar. */
  note(text: string): void;
  /** The session for a further statement of a shell, which has a progress bar and a signal of its own. */
  next(signal: AbortSignal): Session;
}

/** `executors` is how many a private cluster needs, where the command knows better than "one a core". */
export async function withSession(
  flags: ConnectionFlags,
  executors: number | undefined,
  work: (session: Session) => Promise<void>,
): Promise<void> {
  const signal = interruption(flags.timeout);
  await checkOutputs(flags);
  const rejects = flags.rejects === undefined ? undefined : (await import("./rejects.js")).openRejects(flags.rejects);
  const { driver, store, slots, scratch, memory, token, tls, tlsCa, tlsCert, tlsKey, tlsServerName } = flags;
  const geo = await (driver
    ? connect(driver, { token, tls, tlsCa, tlsCert, tlsKey, tlsServerName })
    : startPrivate(
        { executors: executors === 0 ? 0 : (flags.executors ?? executors), store, slots, scratch, memory },
        "hosted",
        flags.expectsSql,
      ));
  let bar = progressBar(process.stderr);
  const note = (text: string): void => {
    bar.clear();
    process.stderr.write(text);
  };
  let stats = "";
  const run: RunOptions = {
    signal,
    onProgress: (progress) => bar.show(progress),
    onReject: rejects?.add,
    onWarning: (warning) => note(`geoshard: warning: ${printable(warning)}\n`),
    onStats: (job) => {
      if (flags.stats) stats += statsText(job);
    },
  };
  const print = (text: string | Uint8Array): Promise<void> => {
    // What goes into a pipe may come out on the same terminal.
    if (!isToFile()) bar.stop();
    return writeOut(text);
  };
  const next = (own: AbortSignal): Session => {
    bar = progressBar(process.stderr);
    const onStats = (job: JobStats): void => void (flags.stats && note(statsText(job)));
    return { geo, run: { ...run, signal: own, onStats }, print, note, next };
  };
  let hasFailed = false;
  try {
    await new Promise<void>((resolve, reject) => {
      signal.throwIfAborted();
      // The work normally sees the signal and tidies up. This is for work that is stuck, as on a full pipe.
      signal.addEventListener("abort", () => setTimeout(() => reject(signal.reason), 1000).unref());
      work({ geo, run, print, note, next }).then(resolve, reject);
    });
    if (stats) note(stats);
  } catch (error) {
    hasFailed = systemCode(error) !== "EPIPE";
    throw error;
  } finally {
    bar.stop();
    await Promise.all([geo.close(), rejects?.close(hasFailed)]);
  }
}
