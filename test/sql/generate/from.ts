/** `FROM` clauses: tables, subqueries, and every kind of join between them. */
import type { Choices } from "./choices.js";
import { condition, link, literal } from "./expressions.js";
import type { Term } from "./scope.js";
import { canNest, either, type Named, nested, newName, ofType, type Scope, sortable, type Table } from "./scope.js";
import { query } from "./select.js";
import { shapeOf } from "./spatial.js";

export interface Relation {
  readonly sql: string;
  readonly terms: readonly Term[];
  /** The columns that `*` would give. */
  readonly star: readonly Named[];
  /** Rows that are equal in these are equal in all. */
  readonly identity: readonly string[];
  /** Conditions of its joins that belong in `WHERE`. */
  readonly where: readonly string[];
}

export function from(parent: Choices, scope: Scope, mostJoins: number): Relation {
  const choices = parent.fork();
  let relation = item(choices, scope);
  choices.several(
    0,
    mostJoins,
    (step) => {
      if (scope.budget.tables > 0) relation = join(step, scope, relation);
    },
    mostJoins > 1 ? 0.4 : 0.25,
  );
  // A comma binds more loosely than JOIN, so it comes last.
  if (scope.budget.tables > 0 && choices.chance(0.12)) {
    const right = item(choices, scope);
    const where = link(choices, scope, relation.terms, right.terms);
    relation = joined(relation, right, `${relation.sql}, ${right.sql}`, [where]);
  }
  const { star, terms } = relation;
  const unqualified = star.filter(({ name }) => name === "k" && isOnce(star, name));
  return {
    ...relation,
    terms: [...terms, ...unqualified.map(({ name, type }) => ({ sql: name, type, isLocal: true }))],
  };
}

function isOnce(columns: readonly Named[], name: string): boolean {
  return columns.filter((column) => column.name === name).length === 1;
}

function aliased(sql: string, alias: string, columns: readonly Named[], hasId = false): Relation {
  const terms = columns.map(({ name, type }) => ({ sql: `${alias}.${name}`, type }));
  return { sql, terms, star: columns, identity: hasId ? [`${alias}.id`] : terms.map(sortable), where: [] };
}

function joined(left: Relation, right: Relation, sql: string, where: string[] = []): Relation {
  return {
    sql,
    terms: [...left.terms, ...right.terms],
    star: [...left.star, ...right.star],
    identity: [...left.identity, ...right.identity],
    where: [...left.where, ...right.where, ...where],
  };
}

function table(choices: Choices, scope: Scope, among = scope.tables): Relation & { alias: string } {
  const { name, columns, hasId } = choices.oneOf<Table>(among.map((table) => [table.weight, () => table]));
  const alias = newName(scope, name[0]);
  scope.budget.tables--;
  return { ...aliased(`${name} ${alias}`, alias, columns, hasId), alias };
}

function subquery(choices: Choices, inner: Scope): Relation {
  const { sql, columns } = query(choices, inner, {});
  const alias = newName(inner, "q");
  return aliased(`(${sql}) ${alias}`, alias, columns);
}

function item(parent: Choices, scope: Scope): Relation {
  const choices = parent.fork();
  const values = () => {
    const alias = newName(scope, "v");
    const rows = choices.several(1, 4, (row) => `(${literal(row, "integer")}, ${literal(row, "text")})`);
    return aliased(`(VALUES ${rows.join(", ")}) ${alias}(k, s)`, alias, [
      { name: "k", type: "integer" },
      { name: "s", type: "text" },
    ]);
  };
  return choices.oneOf([
    [16, () => table(choices, scope)],
    [canNest(scope) ? 4 : 0, () => subquery(choices, nested(scope, choices.chance(0.2)))],
    [0.5, values],
  ]);
}

function join(parent: Choices, scope: Scope, left: Relation): Relation {
  const choices = parent.fork();
  const shapes = ofType(left.terms, "geometry").length && 1;
  return choices.oneOf([
    [14, () => joinOn(choices, scope, left, item(choices, scope))],
    [2.5, () => joinUsing(choices, scope, left, item(choices, scope))],
    [canNest(scope) ? 2.5 : 0, () => lateralJoin(choices, scope, left)],
    [shapes * 3, () => nearestJoin(choices, scope, left)],
    [
      1,
      () => {
        const right = joinOn(choices, scope, table(choices, scope), table(choices, scope));
        return joinOn(choices, scope, left, { ...right, sql: `(${right.sql})` });
      },
    ],
    [
      1,
      () => {
        const right = item(choices, scope);
        const where = choices.chance(0.3) ? [] : [link(choices, scope, left.terms, right.terms)];
        return joined(left, right, `${left.sql} CROSS JOIN ${right.sql}`, where);
      },
    ],
  ]);
}

const KINDS = ["JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"];

function joinOn(parent: Choices, scope: Scope, left: Relation, right: Relation): Relation {
  const choices = parent.fork();
  const kind = choices.pick(KINDS);
  const residual = (step: Choices) => {
    const terms = step.pick([[...left.terms, ...right.terms], left.terms, right.terms]);
    // A full join refuses a subquery that names both sides.
    const mayNest = (kind !== "FULL JOIN" || terms === left.terms || terms === right.terms) && step.chance(0.4);
    return condition(step, { ...scope, terms, depth: mayNest ? scope.depth : 0 }, 1);
  };
  const conditions = [link(choices, scope, left.terms, right.terms), ...choices.several(0, 2, residual, 0.2)];
  if (choices.chance(0.3)) conditions.reverse();
  // PostgreSQL wants a key in every full join, so it gets one that all rows share.
  const zero = ({ terms }: Relation) => `num_nulls(${terms.map(({ sql }) => sql).join(", ")}) * 0`;
  const key = kind === "FULL JOIN" ? either("", ` AND ${zero(left)} = ${zero(right)}`) : "";
  return joined(left, right, `${left.sql} ${kind} ${right.sql} ON ${conditions.join(" AND ")}${key}`);
}

function joinUsing(choices: Choices, scope: Scope, left: Relation, right: Relation): Relation {
  const common = ["k", "s", "id"].filter((name) => isOnce(left.star, name) && isOnce(right.star, name));
  if (common.length === 0) return joinOn(choices, scope, left, right);
  const names = [...new Set(choices.several(1, 2, (name) => name.pick(common), 0.25))];
  const sql = `${left.sql} ${choices.pick(KINDS)} ${right.sql} USING (${names.join(", ")})`;
  return {
    ...joined(left, right, sql),
    star: [...left.star, ...right.star.filter(({ name }) => !names.includes(name))],
  };
}

function lateralJoin(choices: Choices, scope: Scope, left: Relation): Relation {
  const right = subquery(choices, nested({ ...scope, terms: left.terms }, true));
  const on = () => condition(choices, { ...scope, terms: [...left.terms, ...right.terms], depth: 0 }, 1);
  const sql = choices.oneOf([
    [2, () => `CROSS JOIN LATERAL ${right.sql}`],
    [2, () => `LEFT JOIN LATERAL ${right.sql} ON true`],
    [1, () => `${choices.pick(["JOIN", "LEFT JOIN"])} LATERAL ${right.sql} ON ${on()}`],
  ]);
  return joined(left, right, `${left.sql} ${sql}`);
}

/** PostGIS ranks a null or empty geometry last, where a nearest join does not match it. */
function nearestJoin(choices: Choices, scope: Scope, left: Relation): Relation {
  const located = scope.tables.filter(({ hasId, columns }) => hasId && isOnce(columns, "geometry"));
  const right = table(choices, scope, located);
  const { alias } = right;
  const side = (terms: readonly Term[]): Scope => ({ ...scope, terms, outer: [], depth: 0 });
  const shape = choices.chance(0.15) ? shapeOf(choices, side(left.terms)) : undefined;
  const from = shape ?? choices.pick(ofType(left.terms, "geometry")).sql;
  const to = `${alias}.geometry`;
  const count = choices.between(1, 3);
  const kind = choices.pick(["JOIN", "LEFT JOIN"]);
  const conditions = choices.several(
    0,
    2,
    (step) => (step.chance(0.5) ? link(step, scope, left.terms, right.terms) : condition(step, side(right.terms), 1)),
    0.35,
  );
  const others = conditions.map((sql) => ` AND ${sql}`).join("");
  const distance = choices.pick([`${from} <-> ${to}`, `${to} <-> ${from}`]);
  const start = `LATERAL (SELECT * FROM ${right.sql} WHERE `;
  const measurable = `${distance} IS NOT NULL`;
  const end = (ties: string) => ` ORDER BY ${distance}${ties} LIMIT ${count}) ${alias} ON true`;
  const byInput = `, ${alias}.id`;
  const sql = choices.oneOf([
    [
      2,
      () =>
        either(`${right.sql} ON ST_KNN(${from}, ${to}, ${count}, false)`, start + measurable) +
        others +
        either("", end(byInput)),
    ],
    [1, () => start + either("true", measurable) + others + either(end(""), end(byInput))],
    [2, () => start + either("true", measurable) + others + end(choices.pick([byInput, `${byInput} DESC`]))],
  ]);
  return joined(left, right, `${left.sql} ${kind} ${sql}`);
}
