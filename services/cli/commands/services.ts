/** `cluster`, `driver` and `executor`, which run until they are signalled. */
import { once } from "node:events";
import { availableParallelism } from "node:os";
import type { Command } from "commander";
import { launch } from "../../client/launcher.js";
import { startService } from "../../client/service.js";
import { GeoshardError } from "../../core/errors.js";
import { type Role, type Settings, settingNames } from "../../core/settings.js";
import { addFlags, example, settingFlag } from "../session/flags.js";
import { interruption } from "../session/session.js";

interface Running {
  readonly address: string;
  readonly httpUrl?: string;
  readonly invite?: () => string;
  readonly pgAddress?: string;
  readonly lost?: Promise<void>;
  drain?(): Promise<void>;
  close(): Promise<void>;
}

export function addServiceCommands(program: Command): void {
  const add = (name: string, description: string, roles: Role[], usage: string): Command => {
    const flags = settingNames(...roles)
      .map((setting) => settingFlag(setting))
      .filter(({ long }) => !program.options.some((global) => global.long === long));
    return example(addFlags(program.command(name).description(description), flags), usage);
  };

  const cluster = add(
    "cluster",
    "run a standing cluster on this machine",
    ["driver", "executor"],
    "cluster --executors 4 --store data",
  );
  cluster.action(() => {
    const { executors = availableParallelism(), ...settings } = cluster.optsWithGlobals<
      Partial<Settings> & { executors?: number }
    >();
    return serve(() => launch(executors, settings, "standing"));
  });

  const driver = add("driver", "run one driver, for a deployment", ["driver"], "driver --port 7400 --store /data");
  driver.action(() => serve(() => startService("driver", driver.optsWithGlobals())));

  const executor = add(
    "executor",
    "run one executor, for a deployment",
    ["executor"],
    "executor --driver 127.0.0.1:7400",
  );
  executor.action(() => serve(() => startService("executor", executor.optsWithGlobals())));
}

function placesOf({ address, httpUrl, pgAddress }: Running): string {
  return Object.entries({ listening: address, console: httpUrl, postgres: pgAddress })
    .flatMap(([what, place]) => (place ? `${what} on ${place}\n` : []))
    .join("");
}

/** `announce` gives what to print once it runs. */
export async function serve(start: () => Promise<Running>, announce = placesOf): Promise<void> {
  // A parent that gave this process an IPC channel takes it along when it ends.
  const orphaned = once(process, "disconnect");
  const stopped = Promise.race([once(interruption(), "abort"), orphaned]).then(() => false);
  const running = await Promise.race([start(), stopped.then(() => null)]);
  // What has started of a local cluster ends with this process.
  if (!running) process.exit();
  // Signal handlers alone do not keep a process alive.
  const alive = setInterval(() => {}, 2 ** 30);
  process.stdout.write(announce(running));
  const lost = await Promise.race([stopped, running.lost?.then(() => true) ?? stopped]);
  await Promise.race([running.drain?.(), orphaned]);
  await running.close();
  clearInterval(alive);
  // A socket to a peer that is cut off would otherwise keep the process for as long as TCP tries.
  setTimeout(() => process.exit(), 1000).unref();
  if (process.connected) process.disconnect();
  if (lost) throw new GeoshardError("unavailable", "The driver ended unexpectedly.");
}
