/**
 * Reads `answers/*.sql`. A blank line separates cases. A case is a comment with its name, its SQL, and then:
 *
 *   -- | name | n |     the columns and the rows, which are in order if the statement ends with ORDER BY
 *   -- error: TEXT      or a part of its error, on as many lines as there are parts
 *   -- warning: TEXT    a part of a warning; without this there may be none
 *   -- params: [1, "a"] the values of $1 and so on
 *   -- postgis: SQL     what to ask PostGIS instead, or "none" where it has nothing to say
 *
 * The tables are those of `tables.sql`. In the text, {folder} is a temporary folder with the files of `files.sql`.
 */
import { readdirSync, readFileSync } from "node:fs";
import type { Result } from "./results.js";

export interface Case {
  readonly name: string;
  readonly sql: string;
  readonly postgis: string | null;
  readonly params: unknown[] | undefined;
  readonly result: Result;
  readonly isOrdered: boolean;
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export function sqlFile(name: string): string {
  return readFileSync(new URL(name, import.meta.url), "utf8");
}

export function answerFiles(): string[] {
  return readdirSync(new URL("answers", import.meta.url));
}

export function casesOf(file: string): Case[] {
  return sqlFile(`answers/${file}`).trim().split(/\n\n+/).map(parseCase);
}

export function parseCase(text: string): Case {
  const [title, ...lines] = text.split("\n");
  const all = (start: string) => lines.filter((line) => line.startsWith(start)).map((line) => line.slice(start.length));
  const sql = lines.filter((line) => !line.startsWith("--")).join("\n");
  const [names = [], ...rows] = all("-- | ").map((line) =>
    line
      .slice(0, -2)
      .split(" | ")
      .map((cell) => cell.trim()),
  );
  const postgis = all("-- postgis: ").join("\n") || sql;
  return {
    name: title.slice(3),
    sql,
    postgis: postgis === "none" ? null : postgis,
    params: all("-- params: ").map((list) => JSON.parse(list))[0],
    result: { names, rows: rows.map((cells) => cells.join(" | ")) },
    isOrdered: /order by[^;]*;$/i.test(outsideParentheses(sql)),
    errors: all("-- error: "),
    warnings: all("-- warning: "),
  };
}

function outsideParentheses(sql: string): string {
  const shorter = sql.replace(/\([^()]*\)/g, "");
  return shorter === sql ? sql : outsideParentheses(shorter);
}
