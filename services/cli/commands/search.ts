/** `query` and `join`. */

import type { Command, Option } from "commander";
import { isStored } from "../../client/files.js";
import type { Box, Dataset, JoinOptions, Position } from "../../client/index.js";
import { usageError } from "../../core/errors.js";
import { integer, oneOf, text } from "../../core/parse.js";
import { joinTypes, predicates } from "../../core/rpc/wire.js";
import { addFlags, example, flag, numbers, repeated, strategyFlag } from "../session/flags.js";
import { deliver, type ResultFlags, resultFlags } from "../session/results.js";
import { type ConnectionFlags, withSession } from "../session/session.js";
import { executorsFor, jobFlags, openSource, readFlags } from "../session/sources.js";

type Flags = ConnectionFlags &
  ResultFlags &
  JoinOptions & { readonly bbox?: Box; readonly geometry?: string; readonly near?: Position };

/** The flags that `query` and `join` share. */
function conditionFlags(reading: string): Option[] {
  return [
    flag(
      "--predicate <P>",
      `${reading}: ${predicates.words.join(", ")} (default intersects)`,
      oneOf(predicates.words),
    ).conflicts(["distance", "nearest"]),
    flag("--distance <D>", "within a distance: 500m, 2km, 3mi, or a bare number in coordinate units", text),
    flag("--nearest <K>", "the K nearest rows", integer(1)),
    flag(
      "--metric <M>",
      "planar or sphere (default by the unit and the coordinate system)",
      oneOf(["planar", "sphere"]),
    ),
    flag("--partitions <N>", "index input files into N partitions", integer(1)),
  ];
}

function queried(rows: Dataset, { bbox, geometry, near, predicate, distance, nearest, metric }: Flags): Dataset {
  if (geometry !== undefined) return rows.query({ geometry, predicate, distance, nearest, metric });
  if (predicate)
    throw usageError('--predicate goes with --geometry, as in --geometry "POLYGON((...))" --predicate within.');
  if (near) return rows.query({ near, distance, nearest, metric });
  if (distance ?? nearest ?? metric)
    throw usageError("--distance, --nearest and --metric go with --near x,y or --geometry.");
  return bbox ? rows.range(bbox) : rows;
}

function countsUnmatched({ how = "inner", groupBy, agg = "count(*)" }: Flags): boolean {
  return /^(left|right|full)$/.test(how) && groupBy !== undefined && /\bcount\s*\(\s*[*1]\s*\)/i.test(agg);
}

function unmatchedWarning(how = ""): string {
  const other = how === "left" ? "the right side" : how === "right" ? "the left side" : "the other side";
  return `With --how ${how}, count(*) counts a row with no match as 1. To get 0, count a column of ${other}: --agg "count(COLUMN)".`;
}

export function addSearchCommands(program: Command): void {
  const query = program.command("query").description("find rows in a file or a stored dataset").argument("<SOURCE>");
  addFlags(query, [
    flag(
      "--bbox <BOX>",
      "rows that meet minX,minY,maxX,maxY (six numbers in 3D)",
      numbers("minX,minY,maxX,maxY", "minX,minY,minZ,maxX,maxY,maxZ"),
    ).conflicts(["geometry", "near"]),
    flag("--geometry <WKT>", "rows that meet a geometry", text).conflicts("near"),
    flag("--near <X,Y>", "rows near a place, with --distance or --nearest", numbers("x,y", "x,y,z")),
    ...conditionFlags("ROW P GEOMETRY"),
  ]);
  addFlags(query, resultFlags(), "Results:");
  addFlags(query, [...readFlags(), ...jobFlags()], "Reading files:");
  example(
    query,
    "query cities.csv --bbox -10,35,30,60 --count",
    "query cities.csv --near 2.35,48.86 --nearest 5",
  ).action((source: string) => {
    const flags = query.optsWithGlobals<Flags>();
    return withSession({ ...flags, inputs: [source] }, executorsFor([source]), (session) => {
      let rows = openSource(session.geo, source, flags);
      if (flags.partitions && !isStored(source)) rows = rows.index({ partitions: flags.partitions });
      // The nearest rows that meet the condition, rather than those of the nearest rows that meet it.
      if (flags.nearest && flags.where)
        return deliver(queried(rows.filter(flags.where), flags), { ...flags, where: undefined }, session);
      return deliver(queried(rows, flags), flags, session);
    });
  });

  const join = program
    .command("join")
    .description("pair the rows of two sources by their geometry, or by keys")
    .argument("<LEFT>")
    .argument("<RIGHT>");
  addFlags(join, [
    ...conditionFlags("LEFT P RIGHT"),
    repeated(
      "--on <COLUMNS>",
      'columns that must be equal, such as "zone_id=id,year"; geometry is then compared only if a flag above asks',
      (list) => list.split(",").map((key) => key.trim()),
    ),
    flag("--how <HOW>", `${joinTypes.words.join(", ")} (default inner)`, oneOf(joinTypes.words)),
    strategyFlag(),
  ]);
  addFlags(join, resultFlags(), "Results:");
  addFlags(
    join,
    [...readFlags(), ...jobFlags(), ...readFlags("left"), ...readFlags("right")],
    "Reading files (for one side: --left-x, --right-x and so on):",
  );
  example(join, 'join trips.csv zones.geojson --group-by zone --order-by "count desc" --limit 10').action(
    (left: string, right: string) => {
      const flags = join.optsWithGlobals<Flags>();
      if (left === "-" && right === "-")
        throw usageError("Standard input can be read once, so only one side can be -.");
      const { predicate, distance, nearest, metric, on, how, strategy, partitions } = flags;
      return withSession({ ...flags, inputs: [left, right] }, executorsFor([left, right]), (session) => {
        if (countsUnmatched(flags)) session.run.onWarning?.(unmatchedWarning(how));
        const [a, b] = [openSource(session.geo, left, flags, "left"), openSource(session.geo, right, flags, "right")];
        return deliver(
          a.join(b, { predicate, distance, nearest, metric, on, how, strategy, partitions }),
          flags,
          session,
        );
      });
    },
  );
}
