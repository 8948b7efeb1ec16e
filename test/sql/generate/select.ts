/** Whole queries. Each has one right answer: whatever limits rows or depends on their position has a total order. */
import { aggregate, directed, grouping, windows } from "./aggregates.js";
import type { Choices } from "./choices.js";
import { condition, link, scalarType, value } from "./expressions.js";
import { from } from "./from.js";
import { canNest, type Named, nested, newName, ofType, type Scope, sortable, type Term, type Type } from "./scope.js";

export interface Wanted {
  readonly types?: readonly Type[];
  /** How a scalar subquery keeps to one row. */
  readonly oneRow?: "aggregate" | "limit";
  readonly isOutermost?: boolean;
}

export interface Select {
  readonly sql: string;
  readonly columns: readonly Named[];
  readonly isOrdered: boolean;
}

const SET_OPERATIONS = [
  "UNION ALL",
  "UNION ALL",
  "UNION",
  "UNION",
  "INTERSECT",
  "INTERSECT ALL",
  "EXCEPT",
  "EXCEPT ALL",
];

export function query(parent: Choices, scope: Scope, wanted: Wanted): Select {
  const choices = parent.fork();
  const more = scope.budget.tables > 1 ? 1 : 0;
  return choices.oneOf([
    [10, () => select(choices, scope, wanted)],
    [more * (wanted.isOutermost ? 1.5 : 1), () => setOperation(choices, scope, wanted)],
    [canNest(scope) ? more * (wanted.isOutermost ? 2 : 0.3) : 0, () => withQuery(choices, scope, wanted)],
  ]);
}

function withQuery(choices: Choices, scope: Scope, wanted: Wanted): Select {
  const { sql, columns } = query(choices, nested(scope, false), {});
  const name = newName(scope, "w");
  scope.budget.tables = Math.max(scope.budget.tables, 3);
  const table = { name, columns, hasId: false, isUnique: false, weight: 25 };
  const body = query(choices, { ...scope, tables: [...scope.tables, table] }, wanted);
  if (body.sql.startsWith("WITH ")) return { ...body, sql: `WITH ${name} AS (${sql}), ${body.sql.slice(5)}` };
  const hint = choices.chance(0.2) ? choices.pick(["MATERIALIZED ", "NOT MATERIALIZED "]) : "";
  return { ...body, sql: `WITH ${name} AS ${hint}(${sql}) ${body.sql}` };
}

function setOperation(choices: Choices, scope: Scope, wanted: Wanted): Select {
  const types = wanted.types ?? choices.several(1, 2, (column) => scalarType(column, []));
  const [first, ...rest] = choices.several(2, 3, (side) => select(side, scope, { types }), 0.25);
  const sql = rest.reduce((left, right) => `${left} ${choices.pick(SET_OPERATIONS)} (${right.sql})`, `(${first.sql})`);
  const isOrdered = !types.includes("geometry") && choices.chance(0.25);
  const order = types.map((_, i) => directed(choices, String(i + 1))).join(", ");
  return { sql: isOrdered ? `${sql} ORDER BY ${order}${limit(choices)}` : sql, columns: first.columns, isOrdered };
}

function limit(choices: Choices): string {
  const count = choices.chance(0.7) ? ` LIMIT ${choices.pick([3, 1, 2, 5, 10, 10, 20, 0])}` : "";
  return count + (choices.chance(0.2) ? ` OFFSET ${choices.between(1, 2)}` : "");
}

export function select(parent: Choices, outside: Scope, wanted: Wanted): Select {
  const choices = parent.fork();
  const { isOutermost, oneRow } = wanted;
  const source = from(choices, outside, isOutermost ? 3 : 1);
  const rows: Scope = { ...outside, terms: source.terms };
  const where = [...source.where];
  if (outside.outer.length > 0 && choices.chance(0.85)) where.push(link(choices, rows, source.terms, outside.outer));
  where.push(...choices.several(0, 2, (part) => condition(part, rows), isOutermost ? 0.3 : 0.15));
  let clauses = ` FROM ${source.sql}${where.length > 0 ? ` WHERE ${where.join(" AND ")}` : ""}`;

  // What the select list may name, and the calls in it that should not go unused.
  let scope = rows;
  let identity = source.identity;
  let calls: Term[] = [];
  const groups = choices.fork();
  if (oneRow === "aggregate" || (!wanted.types?.includes("geometry") && groups.chance(0.25))) {
    const keys = oneRow === "aggregate" || groups.chance(0.2) ? { terms: [], sql: "" } : grouping(groups, rows);
    const first = aggregate(groups, rows, wanted.types?.[0] ?? "integer");
    calls = [first, ...groups.several(0, 2, (call) => aggregate(call, rows, scalarType(call, rows.terms)))];
    scope = { ...rows, terms: [...keys.terms, ...calls] };
    identity = scope.terms.map(sortable);
    if (keys.sql) clauses += ` GROUP BY ${keys.sql}`;
    if (groups.chance(0.25)) clauses += ` HAVING ${condition(groups, scope, 1)}`;
  }
  const ungrouped = scope;
  if (oneRow !== "aggregate" && choices.chance(0.17)) {
    calls = windows(choices, scope, identity);
    scope = { ...scope, terms: [...scope.terms, ...calls] };
  }

  const list = outputs(choices, scope, calls, wanted);
  const columns = named(scope, list);
  const tail = choices.fork();
  const order = () => list.map((term, i) => directed(tail, term.type === "geometry" ? sortable(term) : String(i + 1)));
  const key = () => value(tail, { ...ungrouped, outer: [], depth: 0 }, scalarType(tail, ungrouped.terms), 0);
  // A bare literal would be read as a position.
  const keys = () => [key()].filter((sql) => ungrouped.terms.some((term) => term.sql === sql && sql !== "k"));
  const ordered = (first: string[]) =>
    ` ORDER BY ${[...first.map((sql) => directed(tail, sql)), ...order()].join(", ")}`;
  const distinctOn = (): [string, string] => {
    const on = keys();
    return on.length > 0 ? [`DISTINCT ON (${on}) `, ordered(on)] : ["", ""];
  };
  const isFree = oneRow ? 0 : 1;
  const isSortable = list.some(({ type }) => type === "geometry") ? 0 : 1;
  const [start, end] = tail.oneOf<[string, string]>([
    [oneRow === "limit" ? 0 : 12, () => ["", ""]],
    [oneRow === "limit" ? 1 : 0, () => ["", `${ordered(keys())} LIMIT 1`]],
    [isFree * 3, () => ["", ordered(keys()) + limit(tail)]],
    [isFree * 1.5, () => ["DISTINCT ", ""]],
    [isFree * isSortable * 0.5, () => ["DISTINCT ", ordered([]) + limit(tail)]],
    [isFree, distinctOn],
  ]);
  const items = list.map(({ sql }, i) => `${sql} AS ${columns[i].name}`).join(", ");
  return { sql: `SELECT ${start}${items}${clauses}${end}`, columns, isOrdered: end !== "" };
}

/** The first of `calls` is always used where its type fits, as a select with no aggregate in it is not grouped. */
function outputs(parent: Choices, scope: Scope, calls: readonly Term[], wanted: Wanted): Term[] {
  const choices = parent.fork();
  const output = (from: Choices, type: Type): Term => ({ sql: value(from, scope, type), type });
  if (wanted.types) {
    return wanted.types.map((type, i) => (i === 0 && calls[0]?.type === type ? calls[0] : output(choices, type)));
  }
  const scalars = choices.several(
    calls.length > 0 ? 0 : 1,
    3,
    (from) => output(from, scalarType(from, scope.terms)),
    0.6,
  );
  const hasShape = ofType(scope.terms, "geometry").length > 0 && choices.chance(wanted.isOutermost ? 0.15 : 0.6);
  return [...scalars, ...calls, ...(hasShape ? [output(choices, "geometry")] : [])];
}

/** The first integer is `k`, as in the tables, so that `USING` has a column to join on. */
function named(scope: Scope, list: readonly Term[]): Named[] {
  const key = list.findIndex(({ type }) => type === "integer");
  return list.map(({ type }, i) => ({ name: i === key ? "k" : newName(scope, "x"), type }));
}
