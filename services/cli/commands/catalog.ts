/** `load`, `list`, `describe`, `drop` and `status`. */

import { type Command, Option } from "commander";
import { isStored } from "../../client/files.js";
import type { IndexOptions, Schema } from "../../client/index.js";
import { mainGeometry } from "../../core/columns/schema.js";
import { decimal, integer } from "../../core/parse.js";
import { counted, printable } from "../../core/words.js";
import { addFlags, example, flag } from "../session/flags.js";
import { statsFlag } from "../session/results.js";
import { type ConnectionFlags, type Session, withSession } from "../session/session.js";
import { executorsFor, jobFlags, openSource, readFlags, readOptions } from "../session/sources.js";
import { datasetText, listText, statusText } from "../terminal/reports.js";

type Flags = ConnectionFlags &
  IndexOptions & {
    readonly json?: boolean;
    readonly replace?: boolean;
    readonly append?: boolean;
    readonly toCrs?: string;
  };

/** A command's answer, as data for `--json` and as text. */
type Answer = readonly [unknown, string];

const GEOMETRY_ADVICE = "If it should have one, name its columns with --x and --y, or with --geometry-column.";

export function addCatalogCommands(program: Command): void {
  const add = (usage: string, description: string, ...examples: string[]): Command =>
    example(program.command(usage).description(description).option("--json", "print JSON"), ...examples);
  const answer = (
    command: Command,
    executors: number | undefined,
    work: (session: Session, flags: Flags) => Promise<Answer>,
  ): Promise<void> => {
    const flags = command.optsWithGlobals<Flags>();
    // The first argument of `load` is a name, and no other command here writes a file.
    const inputs = command.args.slice(1);
    return withSession({ ...flags, inputs }, executors, async (session) => {
      const [data, text] = await work(session, flags);
      await session.print(flags.json ? `${JSON.stringify(data, null, 2).replace(/[^\n]+/g, printable)}\n` : text);
    });
  };

  const load = add(
    "load <NAME> <FILE...>",
    "index files and store them as a dataset",
    "load trips january.csv february.csv",
  );
  addFlags(load, [
    new Option("--replace", "replace the dataset if it exists"),
    new Option("--append", "add the rows to the dataset").conflicts("replace"),
    flag("--partitions <N>", "the number of partitions (default by size)", integer(1)),
    flag("--sample-rate <R>", "the share of rows sampled to cut partitions (default by size)", decimal),
    flag("--node-size <M>", "the entries in an R-tree node (default 16)", integer(2, 1024)),
    flag("--dimensions <2|3>", "with 3, index points on z too (default 2)", integer(2, 3)),
    statsFlag(),
  ]);
  addFlags(load, [...readFlags(), ...jobFlags()], "Reading files:").action((name: string, files: string[]) =>
    answer(load, executorsFor(files), async ({ geo, run }, flags) => {
      const { partitions, sampleRate, nodeSize, dimensions, replace } = flags;
      const read = geo.read(files, readOptions(flags));
      const converted = flags.toCrs === undefined ? read : read.toCrs(flags.toCrs);
      // Saving indexes the rows by itself. Asking for an index would refuse a table with no geometry.
      const index = { partitions, sampleRate, nodeSize, dimensions };
      const table = Object.values(index).some((option) => option !== undefined) ? converted.index(index) : converted;
      const onSchema = ({ fields }: Schema): void => {
        if (mainGeometry(fields) < 0 && !flags.append)
          run.onWarning?.(`${name} has no geometry, and so no index. ${GEOMETRY_ADVICE}`);
      };
      const mode = replace ? "replace" : flags.append ? "append" : "create";
      const rows = await table.save(name, { ...run, onSchema, mode });
      return [{ name, rows }, `Loaded ${counted(rows, "row")} into ${name}.\n`];
    }),
  );

  const list = add("list", "list the stored datasets", "list --store data");
  list.action(() =>
    answer(list, 0, async ({ geo }) => {
      const datasets = await geo.list();
      return [datasets, listText(datasets)];
    }),
  );

  const describe = add(
    "describe <SOURCE>",
    "show the columns, size and extent of a file or a stored dataset",
    "describe trips.csv",
  );
  addFlags(describe, readFlags(), "Reading files:").action((source: string) =>
    answer(describe, isStored(source) ? 0 : executorsFor([source]), async ({ geo, run }, flags) => {
      const dataset = await geo.describe(openSource(geo, source, flags), run);
      return [dataset, datasetText(dataset)];
    }),
  );

  const drop = add("drop <NAME>", "delete a stored dataset", "drop trips");
  drop.action((name: string) =>
    answer(drop, 0, async ({ geo }) => {
      await geo.drop(name);
      return [{ name, dropped: true }, `Dropped ${name}.\n`];
    }),
  );

  const status = add("status", "show the driver and its executors", "status --driver 127.0.0.1:7400");
  status.action(() =>
    answer(status, undefined, async ({ geo }, { driver }) => {
      const state = await geo.status();
      return [state, statusText(driver ?? "a private one for this command; name a running one with --driver", state)];
    }),
  );
}
