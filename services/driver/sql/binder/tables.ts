/** What a name, a quoted path or `read(...)` in FROM stands for. */

import { basename, isAbsolute, resolve } from "node:path";
import type { FuncCall, RangeVar } from "libpg-query";
import { GeoshardError, usageError } from "../../../core/errors.js";
import { convert } from "../../../core/functions/typing/coerce.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { NO_FILE, NO_OPTIONS } from "../../../core/rpc/wire.js";
import { shown } from "../../../core/words.js";
import { findNamed, matching, unknownName } from "../context/names.js";
import { type Relation, scanOf } from "../context/relation.js";
import { EMPTY_SCOPE } from "../context/scope.js";
import type { Name } from "../parse/text.js";
import { bodyOf, locationOf } from "../parse/tree.js";
import { constantOf } from "./constants.js";
import type { QueryContext, StatementContext } from "./context.js";
import { bindExpression } from "./expression.js";
import { clauseIn } from "./query.js";
import { useOf } from "./with.js";

const TEXT_OPTIONS = new Map<string, keyof wire.ReadOptions>([
  ...(
    ["format", "x", "y", "z", "crs", "delimiter", "encoding", "layer", "types", "nulls", "header", "footer"] as const
  ).map((name) => [name, name] as const),
  ["geometry_column", "geometryColumn"],
  ["date_order", "dateOrder"],
]);

/** A relation, with the name that it has if it is given no alias. */
export interface NamedRelation {
  readonly name: string;
  readonly relation: Relation;
}

export async function bindTable({ location }: RangeVar, context: QueryContext): Promise<NamedRelation> {
  const { text, sql, sources, withQueries } = context;
  const token = text.tokenAt(location);
  if (token.kind === "string") return readFiles([token.text], NO_OPTIONS, context);
  const names = text.namesAt(location);
  const name = datasetName(names);
  const tables = Object.entries(sql.tables).map(([key, plan]) => ({ name: key, plan }));
  if (names.length === 1) {
    // The parser has folded the names of WITH queries, and an inner one hides an outer one.
    const query = matching(name, withQueries).at(-1);
    if (query) return { name: query.name, relation: await useOf(query) };
    const given = findNamed(name, tables, "table");
    if (given) {
      const { read } = given.plan;
      const plan = read ? { read: { ...read, options: asInSql(read.options ?? NO_OPTIONS) } } : given.plan;
      return { name: given.name, relation: await context.bindTable(plan) };
    }
  }
  // Asking for the exact name first spares a listing of the store.
  const exact = await sources.stored(name.text).catch(unlessMissing);
  if (exact) return { name: name.text, relation: scanOf(exact) };
  const stored = await storedName(
    name,
    context,
    [...withQueries, ...tables].map((table) => table.name),
  );
  return { name: stored, relation: scanOf(await sources.stored(stored)) };
}

/** A name that no dataset could have is a usage error. */
function unlessMissing(error: unknown): undefined {
  if (error instanceof GeoshardError && (error.code === "not-found" || error.code === "usage")) return undefined;
  throw error;
}

/** The last part of a table's name, before which there may be `public`. */
export function datasetName(names: readonly Name[]): Name {
  if (names.length === 1 || (names.length === 2 && names[0].text.toLowerCase() === "public"))
    return names[names.length - 1];
  const written = names.map(({ text }) => text).join(".");
  throw usageError(
    `There is no schema ${shown(names[0].text)}. If this is a file, put it in single quotes: '${written}'.`,
  );
}

export async function findStored(name: Name, { sources }: StatementContext): Promise<string | undefined> {
  return findNamed(
    name,
    (await sources.storedNames()).map((each) => ({ name: each })),
    "table",
  )?.name;
}

/** The name of a dataset that must exist. `others` are further names that may have been meant. */
export async function storedName(
  name: Name,
  context: StatementContext,
  others: readonly string[] = [],
): Promise<string> {
  const found = await findStored(name, context);
  if (found !== undefined) return found;
  const known = [...others, ...(await context.sources.storedNames())];
  throw new GeoshardError(
    "not-found",
    unknownName("table", name.text, known, "A file's path goes in 'single quotes'."),
  );
}

/** `read('trips.csv', x => 'lng')`. It takes several paths too. */
export async function bindRead({ args = [] }: FuncCall, context: QueryContext): Promise<NamedRelation> {
  const clause = clauseIn(context, EMPTY_SCOPE, "read()");
  const paths: string[] = [];
  const given = new Set<string>();
  let options = NO_OPTIONS;
  for (const node of args) {
    const { name, arg } = bodyOf(node, "NamedArgExpr") ?? { arg: node };
    const written = await bindExpression(arg, clause);
    await context.text.at(locationOf(node), () => {
      const key = name === "skip_bad_rows" ? "skipBadRows" : name && TEXT_OPTIONS.get(name);
      if (name && !key) throw usageError(unknownName("option", name, [...TEXT_OPTIONS.keys(), "skip_bad_rows"]));
      if (name && given.has(name)) throw usageError(`The option ${name} is given twice.`);
      const what = name ? `The option ${name}` : "The path";
      const { value } = constantOf(convert(written, key === "skipBadRows" ? "boolean" : "string"), what);
      if (value === null) throw usageError(`${what} cannot be null.`);
      if (key) options = { ...options, [key]: value };
      else paths.push(String(value));
      given.add(name ?? "");
    });
  }
  if (paths.length === 0) throw usageError("read needs a path, as in read('trips.csv', delimiter => ';').");
  return readFiles(paths, options, context);
}

/** In SQL dates are dates, and a file's columns keep their names, unless the user says which of them make the geometry. */
function asInSql(options: wire.ReadOptions): wire.ReadOptions {
  return { ...options, readDates: true, ownNames: !(options.x || options.y || options.geometryColumn) };
}

async function readFiles(
  paths: readonly string[],
  options: wire.ReadOptions,
  context: QueryContext,
): Promise<NamedRelation> {
  const files = paths.map((name) => ({ ...NO_FILE, path: absolutePath(name, context), name }));
  const table = await context.sources.files({ files, options: asInSql(options) }, context.heights);
  return { name: basename(paths[0]).replace(/(?<=.)\..*/s, ""), relation: scanOf(table) };
}

export function absolutePath(path: string, { sql }: StatementContext): string {
  if (path === "") throw usageError("A path cannot be empty.");
  const scheme = /^([a-z][a-z\d+]+):\/\//i.exec(path)?.[1];
  if (scheme === "s3" || /^https?$/i.test(scheme ?? "")) return path;
  if (scheme) throw usageError(`${scheme}:// is not supported. Give a path, or an s3:// or https:// URL.`);
  if (isAbsolute(path) || isAbsolute(sql.folder)) return resolve(sql.folder, path);
  throw usageError(
    `The path ${shown(path)} is relative, and the SQL came with no folder to start from. Give an absolute path.`,
  );
}
