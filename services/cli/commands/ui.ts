/** `ui`: the workbench on this machine's files. */
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { availableParallelism } from "node:os";
import { basename, resolve } from "node:path";
import { type Command, Option } from "commander";
import { encodeReadOptions, isStored } from "../../client/files.js";
import { launch } from "../../client/launcher.js";
import { usageError } from "../../core/errors.js";
import { isHttp } from "../../core/io/http/url.js";
import { isS3 } from "../../core/io/s3/url.js";
import { withoutCompanions } from "../../core/paths/companions.js";
import { expandPath } from "../../core/paths/paths.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Settings, Workbench } from "../../core/settings.js";
import { addFlags, example, settingFlag } from "../session/flags.js";
import { readFlags, readOptions, sharedOptions } from "../session/sources.js";
import { serve } from "./services.js";

type Flags = Partial<Settings> & { readonly executors?: number; readonly open: boolean };

export function addUiCommand(program: Command): void {
  const ui = program
    .command("ui")
    .description("open the SQL workbench and its map in a browser")
    .argument("[FILE...]", "files, folders, globs or stored datasets, each of which is a table");
  addFlags(ui, [
    new Option("--no-open", "only print the address"),
    settingFlag("httpPort", "the port of the workbench (default 7411, if it is free)"),
    settingFlag("httpOrigins"),
  ]);
  example(addFlags(ui, readFlags(), "Reading files:"), "ui cities.csv counties.geojson").action(
    async (sources: string[]) => {
      const flags = ui.optsWithGlobals<Flags>();
      if (flags.driver)
        throw usageError(
          "ui starts a cluster of its own. For a running one, open its console, whose address it printed.",
        );
      const workbench = await workbenchOn(withoutCompanions(sources), flags);
      const { executors = availableParallelism(), store, slots, scratch, memory, httpPort, httpOrigins } = flags;
      // Its SQL reaches all of the user's files, so other users of the machine must not reach it.
      const token = flags.token || randomBytes(24).toString("hex");
      const settings = {
        store,
        slots,
        scratch,
        memory,
        httpPort,
        httpOrigins,
        token,
        port: 0,
        logLevel: "error",
      } as const;
      await serve(
        () => launch(executors, settings, "hosted", { expectsSql: true, workbench }),
        ({ httpUrl, invite }) => {
          if (flags.open && process.stdout.isTTY && invite) openBrowser(invite());
          return `workbench on ${httpUrl}#token/${encodeURIComponent(token)}\nPress Ctrl-C to stop.\n`;
        },
      );
    },
  );
}

async function workbenchOn(sources: readonly string[], flags: Flags): Promise<Workbench> {
  const files = new Map<string, wire.PlanInit>();
  const opening: string[] = [];
  const options = { ...encodeReadOptions(readOptions(flags)), shared: sources.length > 1 ? sharedOptions(flags) : [] };
  const stored = sources.filter(isStored);
  for (const source of sources) {
    if (stored.includes(source)) {
      opening.push(source);
      continue;
    }
    if (source === "-")
      throw usageError("The workbench reads a table again for each query, so it cannot take standard input.");
    const isRemote = isS3(source) || isHttp(source);
    const path = isRemote ? source : resolve(source);
    if (!isRemote) await expandPath(path, source);
    const name = tableName(path, [...stored, ...opening]);
    files.set(name, { read: { files: [{ name: source, path }], options } });
    opening.push(name);
  }
  return { files: Object.fromEntries(files), opening };
}

/** `2024 Trips.csv.gz` is `t_2024_trips`, and a glob has the name of what comes before its wildcard. */
function tableName(path: string, taken: readonly string[]): string {
  const stem = basename(path.replace(/[*?[{].*/s, "")).replace(/(?<=.)\..*/s, "");
  const words = stem.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["file"];
  const wanted = words
    .join("_")
    .replace(/^\p{N}/u, "t_$&")
    .slice(0, 60);
  let name = wanted;
  for (let n = 2; taken.includes(name); n++) name = `${wanted}_${n}`;
  return name;
}

/** Any user can see a command's arguments, so the address is one that works once. */
function openBrowser(url: string): void {
  const opener = process.platform === "darwin" ? "open" : process.platform === "win32" ? "explorer" : "xdg-open";
  spawn(opener, [url], { stdio: "ignore", detached: true })
    .on("error", () => {})
    .unref();
}
