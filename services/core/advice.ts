/**
 * Messages give their advice in the command's flags. This puts it in the terms of a program or of SQL, for those who
 * read it there. The flags of a running cluster stay, since whoever runs it needs them.
 */

import { GeoshardError } from "./errors.js";

/** `local` is a program that has started its own cluster, and `script` is the command where SQL names its own files. */
export type Reader = "command" | "script" | "program" | "local" | "sql";

/** Each flag's option in the SDK's `read`, and in SQL's. */
const READING: Readonly<Record<string, readonly [string, string]>> = {
  "input-format": ["format", "format"],
  "geometry-column": ["geometryColumn", "geometry_column"],
  "date-order": ["dateOrder", "date_order"],

  null: ["nulls", "nulls"],
  ...Object.fromEntries(
    "x y z crs delimiter encoding layer types header footer".split(" ").map((name) => [name, [name, name]]),
  ),
};

const OPTIONS =
  /^(distance|nearest|near|bbox|metric|predicate|how|partitions|dimensions|node-size|format|color-by|max-zoom|on-error|token)$/;
const LOCAL_OPTIONS = /^(memory|store|scratch)$/;

/** In the SDK, and in SQL. */
const PHRASES: Readonly<Record<string, readonly [string, string]>> = {
  "--replace": ['{ mode: "replace" }', "CREATE OR REPLACE TABLE"],
  "--append": ['{ mode: "append" }', "INSERT INTO"],
  "with --to-crs": ["with toCrs() to", "with ST_Transform to"],
  "--csv-raw": ["{ csvRaw: true }", "COPY with (RAW)"],
  "--select": ["select()", "SELECT"],
  "--group-by": ["groupBy()", "GROUP BY"],
  '--having, or "having" in the SDK': ["having()", "HAVING"],
  "--agg, or in aggregate() in the SDK": ["aggregate()", "the SELECT list"],
  '--param, or in "params" in the SDK': ["{ params }", "your client's parameters, or write the value in its place"],
  "-o FILE.html": ['write("FILE.html")', "COPY TO 'FILE.html'"],
  "-o FOLDER/": ['write("FOLDER/")', "the command's -o FOLDER/"],
  '"geoshard load"': ["save()", "CREATE TABLE AS"],
  "geoshard sql, or sql() in the SDK": ["sql()", "a query"],
};

const QUOTED = /"(?:[^"\\]|\\.)*"/.source;
const VALUE = `${QUOTED}|[A-Z]+:\\w+|\\w+=\\w+|-?\\d(?:[\\d.,e-]*\\d)?[a-z]*|(?:none|mdy|dmy|ymd|planar|sphere|left|right|full|semi|anti)\\b`;
const PHRASE = Object.keys(PHRASES).map((phrase) => phrase.replace(/[().]/g, "\\$&"));
/** What is quoted is the user's, and is passed over. */
const ADVICE = new RegExp(
  `(?<=^|[ (])(?:(${PHRASE.join("|")})|--([a-z][a-z-]*)(?![\\w/]|\\.\\w)(?: (${VALUE}))?)|${QUOTED}`,
  "g",
);

export function adviceFor(reader: Reader, message: string): string {
  if (reader === "command") return message;
  const isSql = reader === "sql" || reader === "script";
  const side = isSql ? 1 : 0;
  // Any further lines show the user's SQL.
  return message.replace(/^.*/, (line) =>
    line.replace(ADVICE, (whole, phrase?: string, flag: string = "", value?: string) => {
      if (phrase) return reader === "script" ? whole : PHRASES[phrase][side];
      const reading = Object.hasOwn(READING, flag) ? READING[flag][side] : undefined;
      const text = value?.replace(/^"(.*)"$/, "$1");
      if (isSql)
        return reading
          ? `read(…, ${reading} => ${text === undefined ? "…" : `'${text.replaceAll("'", "''")}'`})`
          : whole;
      if (reader === "local" && LOCAL_OPTIONS.test(flag)) return `startLocal({ ${flag} })`;
      const option =
        reading ?? (OPTIONS.test(flag) && flag.replace(/-(.)/, (_: string, letter: string) => letter.toUpperCase()));
      if (!option) return whole;
      if (text === undefined) return `{ ${option} }`;
      return `{ ${option}: ${!/^[-\d.,e]+$/.test(value ?? "") ? `"${text}"` : text.includes(",") ? `[${text}]` : text} }`;
    }),
  );
}

/** The same error, reworded. */
export function advised<T>(reader: Reader, error: T): T {
  if (error instanceof GeoshardError && error.code !== "user-code") error.message = adviceFor(reader, error.message);
  return error;
}
