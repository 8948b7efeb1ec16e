/** The flags that `query`, `join` and `sql` share: shaping the rows, and where they go. */

import { Option } from "commander";
import type { Dataset, Field } from "../../client/index.js";
import { usageError } from "../../core/errors.js";
import { OUTPUT_FORMATS } from "../../core/output/formats.js";
import { writeWhole } from "../../core/output/whole-file.js";
import { integer, oneOf, text } from "../../core/parse.js";
import { streamTable } from "../terminal/table.js";
import { flag } from "./flags.js";
import type { Session } from "./session.js";

const FORMATS = ["table", ...OUTPUT_FORMATS] as const;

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

export async function deliver(rows: Dataset, flags: ResultFlags, { run, print }: Session): Promise<void> {
  const result = shaped(flags.toCrs === undefined ? rows : rows.toCrs(flags.toCrs), flags);
  const { output, count, csvRaw, colorBy } = flags;
  if (flags.explain) return print(await result.explain({ ...run, count }));
  if (count) return print(`${await result.count(run)}\n`);
  const format = flags.format ?? (output === undefined && process.stdout.isTTY ? "table" : undefined);
  if (output !== undefined && format !== "table") return result.write(output, { ...run, format, csvRaw, colorBy });
  if (
    process.stdout.isTTY &&
    output === undefined &&
    /^(parquet|flatgeobuf|geopackage|shapefile|arrow|html)/.test(format ?? "")
  )
    throw usageError(`${format} is not for a terminal. Name a file with -o.`);
  let fields: readonly Field[] = [];
  const chunks =
    format === "table"
      ? streamTable(result.rows({ ...run, onSchema: (schema) => ({ fields } = schema) }), () => fields)
      : result.bytes({ ...run, format, csvRaw, colorBy });
  if (output !== undefined) return writeWhole(output, chunks);
  for await (const chunk of chunks) await print(chunk);
}
