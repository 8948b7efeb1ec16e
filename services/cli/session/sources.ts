/** Turns a command's SOURCE arguments and reading flags into datasets. */
import { existsSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import type { Option } from "commander";
import { isStored } from "../../client/files.js";
import type { Dataset, Geoshard, ReadOptions } from "../../client/index.js";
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
  layer: ["layer", "NAME", "the table of a GeoPackage, or the file in a zip"],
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

export function openSource(geo: Geoshard, source: string, flags: object, side?: Side): Dataset {
  return isStored(source) ? geo.dataset(source) : geo.read(source, readOptions(flags, side));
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
