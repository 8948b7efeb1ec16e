/** Turns a command's SOURCE arguments and reading flags into datasets. */
import { existsSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import type { Option } from "commander";
import { isStored, SHARED_OPTIONS } from "../../client/files.js";
import type { Dataset, Geoshard, ReadOptions } from "../../client/index.js";
import { usageError } from "../../core/errors.js";
import { integer, text } from "../../core/parse.js";
import { flagOf } from "../../core/settings.js";
import { flag } from "./flags.js";

/** Each read option's flag name, value name and help. */
const READ_FLAGS: Record<keyof ReadOptions, readonly [string, string, string]> = {
  format: ["inputFormat", "FORMAT", "the file's format, where its name does not say"],
  x: ["x", "COLUMN", "the column that holds x or longitude"],
  y: ["y", "COLUMN", "the column that holds y or latitude"],
  z: ["z", "COLUMN", "the column that holds z"],
  crs: ["crs", "NAME", "declare the coordinate system, such as EPSG:4326"],
  geometryColumn: ["geometryColumn", "COLUMN", "the column that holds WKT, WKB or GeoJSON"],
  delimiter: ["delimiter", "CHARACTER", "the CSV delimiter"],
  encoding: ["encoding", "NAME", "the text encoding, such as windows-1252, gbk or shift_jis"],
  types: ["types", "LIST", 'column types, such as "zip=text,fare=double"'],
  layer: ["layer", "NAME", "the table of a GeoPackage, the sheet of a workbook, or the file in a zip"],
  nulls: ["null", "LIST", 'texts that are null in any column, such as "NA,-999"'],
  dateOrder: ["dateOrder", "ORDER", "mdy, dmy or ymd, for dates such as 01/02/2024"],
  header: ["header", "LINE", "the line of the header, or none"],
  footer: ["footer", "LINES", "how many lines at the end are not rows"],
  onError: ["onError", "WHAT", "fail at a bad row (the default), or skip it"],
};

export type Side = "left" | "right";

function keyOf(name: string, side?: Side): string {
  return side ? side + name[0].toUpperCase() + name.slice(1) : name;
}

/** With a side, the flags are `--left-x` and so on, and are hidden from help. */
export function readFlags(side?: Side): Option[] {
  return Object.values(READ_FLAGS).map(([name, value, help]) =>
    flag(`${flagOf(keyOf(name, side))} <${value}>`, help, text).hideHelp(side !== undefined),
  );
}

export function readOptions(flags: object, side?: Side): ReadOptions {
  const given = new Map(Object.entries(flags));
  return Object.fromEntries(
    Object.entries(READ_FLAGS).map(([option, [name]]) => [option, given.get(keyOf(name, side)) ?? given.get(name)]),
  );
}

/** The options that these flags give to one side alone, or with no side to every source. */
function optionsGiven(flags: object, side?: Side): [option: string, flag: string][] {
  const given = new Map(Object.entries(flags));
  return Object.entries(READ_FLAGS).flatMap(([option, [name]]) =>
    given.get(keyOf(name, side)) === undefined ? [] : [[option, flagOf(keyOf(name, side))]],
  );
}

/** The options that every source gets, and that need not fit them all. */
export function sharedOptions(flags: object): string[] {
  return optionsGiven(flags).map(([option]) => option);
}

export function firstReadFlag(flags: object, side?: Side): string | undefined {
  return optionsGiven(flags, side)[0]?.[1];
}

/** A flag with no side is for every source of the command. Where there are several, it need not fit them all. */
export function openSource(
  geo: Geoshard,
  source: string,
  flags: object,
  side?: Side,
  isOneOfMany = side !== undefined,
): Dataset {
  const own = isOneOfMany && !side ? [] : optionsGiven(flags, side);
  if (isStored(source)) {
    const unused = own.find(([option]) => option !== "onError");
    if (unused) throw usageError(`${source} is a stored dataset, so ${unused[1]} is not for it. Leave it out.`);
    return geo.dataset(source);
  }
  const shared = sharedOptions(flags).filter((option) => own.every(([other]) => other !== option));
  return geo.read(source, Object.assign(readOptions(flags, side), { [SHARED_OPTIONS]: shared }));
}

/** An executor takes about as long to start as to read this much. */
const BYTES_PER_EXECUTOR = 8 << 20;

/** How many executors the sources can keep busy. */
export function executorsFor(sources: readonly string[]): number {
  const sizes = sources.map((source) => {
    const found = existsSync(source) ? statSync(source) : undefined;
    return found?.isFile() ? found.size * (/\.(gz|zip|parquet)$/i.test(source) ? 4 : 1) : Infinity;
  });
  return Math.min(availableParallelism(), Math.max(1, Math.ceil(sizes.reduce((a, b) => a + b) / BYTES_PER_EXECUTOR)));
}

/** The flags of the commands that run a job on files. */
export function jobFlags(): Option[] {
  return [
    flag("--to-crs <NAME>", "convert to a coordinate system, such as EPSG:3857", text),
    flag("--timeout <SECONDS>", "cancel the job after this long", integer(1, 2_000_000)),
    flag("--rejects <FILE>", "skip bad rows, and write them to this CSV file", text).implies({ onError: "skip" }),
  ];
}
