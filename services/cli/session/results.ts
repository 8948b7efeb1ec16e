/** The flags that `query`, `join` and `sql` share: shaping the rows, and where they go. */

import { stat } from "node:fs/promises";
import { Option } from "commander";
import type { Dataset, JobStats } from "../../client/index.js";
import { usageError } from "../../core/errors.js";
import { OUTPUT_FORMATS } from "../../core/output/formats.js";
import { writeWhole } from "../../core/output/whole-file.js";
import { integer, oneOf, text } from "../../core/parse.js";
import { counted, printable, sizeText } from "../../core/words.js";
import { streamTable } from "../terminal/table.js";
import { flag } from "./flags.js";
import type { Session } from "./session.js";

const FORMATS = ["table", ...OUTPUT_FORMATS] as const;

const SHOWN_ROWS = 40;

export interface ResultFlags {
  readonly where?: string;
  readonly agg?: string;
  readonly select?: string;
  readonly groupBy?: string;
  readonly having?: string;
  readonly orderBy?: string;
  readonly limit?: number;
  readonly count?: boolean;
  readonly output?: string;
  readonly format?: (typeof FORMATS)[number];
  readonly explain?: boolean;
  readonly csvRaw?: boolean;
  readonly colorBy?: string;
  readonly maxZoom?: number;
  readonly toCrs?: string;
}

export function resultFlags(): Option[] {
  return [
    flag("--where <EXPR>", 'keep rows by a condition in SQL syntax, such as "fare > 50"', text),
    flag("--select <LIST>", 'the columns to return, such as "name, ST_Area(geometry) as area"', text),
    flag("--group-by <LIST>", "one row for each group, with its count unless --agg is given", text),
    flag("--agg <LIST>", 'aggregates, such as "count(*), avg(fare) as mean"', text),
    flag("--having <EXPR>", 'keep groups by a condition, such as "count(*) > 10"', text),
    flag("--order-by <LIST>", 'sort keys, such as "count desc, name"', text),
    ...outputFlags(),
  ];
}

export function outputFlags(): Option[] {
  return [
    flag("--limit <N>", "return at most N rows", integer(0)),
    new Option("--count", "print only the number of rows").conflicts(["output", "format"]),
    flag(
      "-o, --output <FILE>",
      "write to a file, in the format of its extension, or GeoParquet parts to FOLDER/",
      text,
    ),
    flag("--format <FORMAT>", `${FORMATS.join(", ")} (default a table on a terminal, otherwise csv)`, oneOf(FORMATS)),
    flag("--color-by <COLUMN>", "the column that colours a map written with -o FILE.html", text),
    flag(
      "--max-zoom <Z>",
      "the deepest zoom of tiles written with -o FILE.pmtiles (default by the rows)",
      integer(0, 22),
    ),
    new Option("--csv-raw", "do not guard CSV cells that a spreadsheet would run as formulas"),
    new Option("--explain", "print the plan instead of running it"),
    statsFlag(),
  ];
}

export function statsFlag(): Option {
  return new Option("--stats", "print what each stage did, on standard error");
}

function shaped(rows: Dataset, { where, select, groupBy, agg, having, orderBy, limit }: ResultFlags): Dataset {
  let result = where === undefined ? rows : rows.filter(where);
  if ((groupBy ?? agg ?? having) !== undefined) {
    const groups = result.groupBy(groupBy ?? []).aggregate(agg ?? "count(*)");
    result = having === undefined ? groups : groups.having(having);
  }
  if (select !== undefined) result = result.select(select);
  if (orderBy !== undefined) result = result.orderBy(orderBy);
  return limit === undefined ? result : result.limit(limit);
}

export async function deliver(rows: Dataset, flags: ResultFlags, { run, print, note }: Session): Promise<void> {
  const result = shaped(flags.toCrs === undefined ? rows : rows.toCrs(flags.toCrs), flags);
  const { output, count, csvRaw, colorBy, maxZoom } = flags;
  if (flags.explain) return print(await result.explain({ ...run, count }));
  if (count) return print(`${await result.count(run)}\n`);
  const options = { csvRaw, colorBy, maxZoom };
  if (output !== undefined) {
    let written = 0;
    const onStats = (stats: JobStats): void => {
      written = stats.rows;
      run.onStats?.(stats);
    };
    const { format } = flags;
    if (format === "table") await writeWhole(output, streamTable(result, { ...run, onStats }));
    else await result.write(output, { ...run, ...options, format, onStats });
    // A script has the exit status, and may take any word on standard error for a warning.
    if (process.stderr.isTTY) note(await wroteText(output, written));
    return;
  }
  const { isTTY, columns } = process.stdout;
  const { format = isTTY ? "table" : "csv" } = flags;
  if (isTTY && /^(parquet|flatgeobuf|geopackage|shapefile|arrow|html|pmtiles)/.test(format))
    throw usageError(`${format} is not for a terminal. Name a file with -o.`);
  const isAsked = flags.format !== undefined || flags.limit !== undefined;
  const screen = isTTY ? { width: columns || 80, rows: isAsked ? Infinity : SHOWN_ROWS } : undefined;
  const chunks = format === "table" ? streamTable(result, run, screen) : result.bytes({ ...run, ...options, format });
  for await (const chunk of chunks) await print(chunk);
}

async function wroteText(path: string, rows: number): Promise<string> {
  const found = await stat(path).catch(() => null);
  return `Wrote ${counted(rows, "row")} to ${printable(path)}${found?.isFile() ? ` (${sizeText(found.size)})` : ""}.\n`;
}
