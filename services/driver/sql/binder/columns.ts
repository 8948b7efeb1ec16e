/** Finds what a name such as `fare`, `t.fare` or `t.names.primary` stands for. */
import type { ColumnRef } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import { columnsOf, type Expression, literal } from "../../../core/functions/expression.js";
import { shown } from "../../../core/words.js";
import { findNamed, matching, unknownName } from "../context/names.js";
import type { Named } from "../context/relation.js";
import type { ScopeTable } from "../context/scope.js";
import type { Name } from "../parse/text.js";
import type { Clause } from "./context.js";

const NESTED = ["struct", "map", "json"];

/** The clause and those around it, from the innermost. */
export function levelsOf(clause: Clause): Clause[] {
  return clause.outer ? [clause, ...levelsOf(clause.outer)] : [clause];
}

export function fieldOf(value: Expression, name: string): Expression {
  return resolveCall("field", [value, literal(name, "string")]);
}

/** The value, and the name that a result takes from it. */
export function bindColumn({ location = 0 }: ColumnRef, clause: Clause): Named {
  const names = clause.text.namesAt(location);
  const levels = levelsOf(clause);
  const [column, fields] = inTable(names, levels) ?? [unqualified(names, levels), names.slice(1)];
  for (const { id } of columnsOf(column.expression))
    for (const { deferred } of levels) if (!deferred.locations.has(id)) deferred.locations.set(id, location);
  return fields.reduce(({ expression }, field) => {
    const members = (expression.shape ?? expression).children ?? [];
    return { name: matching(field, members)[0]?.name ?? field.text, expression: fieldOf(expression, field.text) };
  }, column);
}

function findTable(name: Name, levels: readonly Clause[]): ScopeTable | undefined {
  for (const { scope } of levels) {
    const table = findNamed(name, scope.tables, "table");
    if (table) return table;
  }
  return undefined;
}

function withoutSchema(names: readonly Name[], levels: readonly Clause[]): readonly Name[] {
  const hasSchema = names.length > 1 && names[0].text.toLowerCase() === "public" && !findTable(names[0], levels);
  return hasSchema && findTable(names[1], levels) ? names.slice(1) : names;
}

/** The column that the first two names give, and the names that are left. */
function inTable(written: readonly Name[], levels: readonly Clause[]): [Named, Name[]] | undefined {
  const [first, second, ...rest] = withoutSchema(written, levels);
  const table = second && findTable(first, levels);
  if (!table) return undefined;
  const column = findNamed(second, table.columns, "column");
  if (column) return [column, rest];
  // In `unnest(addresses) as a`, the table and its one column have the same name.
  const namesakes = levels.flatMap(({ scope }) => matching(first, scope.columns));
  if (namesakes.some(({ expression }) => NESTED.includes(expression.type))) return undefined;
  throw usageError(unknownName("column", second.text, namesOf(table.columns)));
}

function unqualified([name, next]: readonly Name[], levels: readonly Clause[]): Named {
  const [clause] = levels;
  let column: Named | undefined;
  for (const { scope } of levels) column ??= findNamed(name, scope.columns, "column");
  const aliased = clause.alias?.(name, column?.expression);
  if (aliased) return { name: column?.name ?? name.text, expression: aliased };
  if (column) return column;
  const beside = levels.flatMap(({ query }) => query?.context.beside ?? []);
  if (beside.some((scope) => (next ? matching(name, scope.tables) : matching(name, scope.columns)).length > 0))
    throw usageError(
      `${shown(name.text)} belongs to another item of FROM. To name it here, put LATERAL before this subquery.`,
    );
  const tables = levels.flatMap(({ scope }) => scope.tables);
  const columns = levels.flatMap(({ scope }) => scope.columns);
  if (next && tables.length > 0) {
    const structs = columns.filter(({ expression }) => NESTED.includes(expression.type));
    throw usageError(unknownName("table", name.text, namesOf([...tables, ...structs])));
  }
  if (matching(name, tables).length > 0)
    throw usageError(`${shown(name.text)} is a table, and a whole row as a value is not supported. Name a column.`);
  throw usageError(
    unknownName("column", name.text, namesOf(columns), name.quoted ? "Text goes in 'single quotes'." : ""),
  );
}

/** The columns of `*` or `t.*`, or the fields of `names.*`. */
export function expandStar(star: ColumnRef, clause: Clause): readonly Named[] {
  if (star.fields?.length === 1) return clause.scope.columns;
  const levels = levelsOf(clause);
  const names = withoutSchema(clause.text.namesAt(star.location), levels);
  const table = names.length === 1 ? findTable(names[0], levels) : undefined;
  return table?.columns ?? expandStruct(bindColumn(star, clause).expression);
}

export function expandStruct(value: Expression): Named[] {
  const { type, children = [] } = value.shape ?? value;
  if (type !== "struct") throw usageError("Only a table or a struct can be followed by .*");
  return children.map(({ name }) => ({ name, expression: fieldOf(value, name) }));
}

function namesOf(list: readonly { readonly name: string }[]): string[] {
  return list.map(({ name }) => name);
}
