/** Subqueries inside expressions. */
import type { Choices } from "./choices.js";
import { COMPARISONS, column, scalarType, value } from "./expressions.js";
import { nested, newName, type Scope, type Type } from "./scope.js";
import { query, select } from "./select.js";

/** It never gives two rows. */
export function scalarSubquery(parent: Choices, scope: Scope, type: Type): string {
  const choices = parent.fork();
  const inner = nested(scope, choices.chance(0.75));
  const byId = () => {
    const table = choices.pick(scope.tables.filter(({ isUnique }) => isUnique));
    const alias = newName(scope, table.name);
    const terms = table.columns.map(({ name, type }) => ({ sql: `${alias}.${name}`, type }));
    const id = column(choices, { ...inner, terms: inner.outer }, "integer");
    scope.budget.tables--;
    return `SELECT ${value(choices, { ...inner, terms }, type, 1)} FROM ${table.name} ${alias} WHERE ${alias}.id = ${id}`;
  };
  const sql = choices.oneOf([
    [type === "geometry" ? 0 : 4, () => select(choices, inner, { types: [type], oneRow: "aggregate" }).sql],
    [2, () => select(choices, inner, { types: [type], oneRow: "limit" }).sql],
    [1, byId],
  ]);
  return `(${sql})`;
}

export function subqueryTest(parent: Choices, scope: Scope): string {
  const choices = parent.fork();
  const type = scalarType(choices, scope.terms);
  const rows = (types: Type[], correlated: number) =>
    `(${query(choices, nested(scope, choices.chance(correlated)), { types }).sql})`;
  const operand = (of = type) => value(choices, scope, of, 0);
  const not = () => (choices.chance(0.4) ? "NOT " : "");
  const comparison = () => choices.pick(COMPARISONS);
  return choices.oneOf([
    [5, () => `${not()}EXISTS ${rows(["integer"], 0.9)}`],
    [5, () => `${operand()} ${not()}IN ${rows([type], 0.4)}`],
    [1, () => `(${operand()}, ${operand("integer")}) ${not()}IN ${rows([type, "integer"], 0.3)}`],
    [3, () => `${operand()} ${comparison()} ${choices.pick(["ANY", "ALL"])} ${rows([type], 0.5)}`],
    [3, () => `${operand()} ${comparison()} ${scalarSubquery(choices, scope, type)}`],
  ]);
}
