/**
 * Text files are surveyed before a query is bound, and so before its filters are known. To spare those that a filter on
 * `key=value` folders rules out, the query is first bound to a stand-in that has a split for each file and knows only
 * the folders' columns. The files that the optimizer leaves in it are the ones to survey.
 */
import type { Field } from "../../core/columns/schema.js";
import { constantStatistics } from "../../core/formats/folders/table-part.js";
import { sumOf } from "../../core/sum.js";
import type { Query } from "../plan/logical/plan.js";
import type { Split, Table } from "../plan/logical/table.js";
import { optimize } from "../plan/optimize/optimize.js";
import { definitionsIn } from "../plan/rules/rewriting/definitions.js";
import { nodesOf } from "../plan/rules/rewriting/rule.js";
import { fieldsOfAll, inputSchema, nameOfAll } from "./input-schema.js";
import type { OpenedFile } from "./inputs.js";

const BYTES_PER_ROW = 100;

export function maySkipSome(files: readonly OpenedFile[]): boolean {
  return files.length > 1 && files[0].part.constants.size > 0 && !files.every(({ reader }) => reader.knownSplits);
}

export async function standInFor(files: readonly OpenedFile[]): Promise<Table> {
  // A type that later rows may widen must not let the optimizer rule anything out.
  const widened = (field: Field): Field =>
    files[0].part.constants.has(field.name)
      ? field
      : { ...field, type: field.type === "null" ? "string" : field.type === "int64" ? "double" : field.type };
  const splits = files.map(({ file, part }): Split => {
    const rows = Math.ceil((file.bytes + 1) / BYTES_PER_ROW);
    return { rows, bytes: file.bytes, statistics: new Map(constantStatistics(part, rows)) };
  });
  const bytes = sumOf(splits, (split) => split.bytes);
  return {
    name: nameOfAll(files),
    schema: await inputSchema(files, fieldsOfAll(files).map(widened), files[0].options.crs),
    rows: sumOf(splits, ({ rows }) => rows),
    bytes,
    splits,
    origin: { kind: "files", fileBytes: bytes, isSurveyed: true },
  };
}

export function splitsReadBy({ plan, columns }: Query): Set<Split> {
  const optimized = optimize(plan, [...columns]);
  const roots = [optimized, ...Array.from(definitionsIn(optimized).values(), ({ definition }) => definition)];
  return new Set(
    roots.flatMap((root) => nodesOf(root)).flatMap((node) => (node.kind === "scan" ? node.table.splits : [])),
  );
}
