/** Values and conditions. None can fail, as engines may differ in which rows they compute an expression for. */
import type { Choices } from "./choices.js";
import { canNest, ofType, type Scope, type Term, type Type } from "./scope.js";
import { derivedShape, SHAPES, spatialTest } from "./spatial.js";
import { scalarSubquery, subqueryTest } from "./subqueries.js";

const LITERALS: Record<Type, readonly string[]> = {
  integer: ["1", "0", "2", "3", "5", "(-1)"],
  double: ["1.5", "0.25", "2.0", "(-0.5)", "3::float8"],
  text: ["'a'::text", "'b'::text", "'ab'::text", "''::text", "'é'::text"],
  boolean: ["true", "false"],
  date: ["date '2024-01-31'", "date '2024-02-29'"],
  geometry: SHAPES,
};
const CASTS = {
  integer: "int",
  double: "float8",
  text: "text",
  boolean: "boolean",
  date: "date",
  geometry: "geometry",
};
const SCALARS: readonly Type[] = [
  "integer",
  "integer",
  "integer",
  "integer",
  "double",
  "text",
  "text",
  "boolean",
  "date",
];
export const COMPARISONS = ["=", "<>", "<", "<=", ">", ">="];

/** Any type but geometry, and one that some term has if there are any. */
export function scalarType(choices: Choices, terms: readonly Term[]): Type {
  const present = SCALARS.filter((type) => terms.some((term) => term.type === type));
  return choices.pick(present.length > 0 ? present : SCALARS);
}

export function literal(choices: Choices, type: Type): string {
  return choices.chance(0.05) ? `NULL::${CASTS[type]}` : choices.pick(LITERALS[type]);
}

/** A column where there is one of this type. */
export function column(choices: Choices, scope: Scope, type: Type): string {
  const [own, outer] = [ofType(scope.terms, type), ofType(scope.outer, type)];
  return choices.oneOf([
    [own.length && 10, () => choices.pick(own).sql],
    [outer.length && 1, () => choices.pick(outer).sql],
    [own.length ? 0 : 1, () => literal(choices, type)],
  ]);
}

export function value(parent: Choices, scope: Scope, type: Type, size = 2): string {
  const choices = parent.fork();
  const part = (of: Type = type) => value(choices, scope, of, size - 1);
  const grow = size > 0 ? 1 : 0;
  return choices.oneOf([
    [20, () => column(choices, scope, type)],
    [1, () => literal(choices, type)],
    [grow * 5, () => computed(choices, scope, type, size)],
    [grow, () => `coalesce(${part()}, ${literal(choices, type)})`],
    [
      grow,
      () => {
        const otherwise = choices.chance(0.7) ? ` ELSE ${part()}` : "";
        return `CASE WHEN ${condition(choices, scope, size - 1)} THEN ${part()}${otherwise} END`;
      },
    ],
    [type === "geometry" ? 0 : grow, () => `${choices.pick(["nullif", "greatest", "least"])}(${part()}, ${part()})`],
    [canNest(scope) ? grow * 1.5 : 0, () => scalarSubquery(choices, scope, type)],
  ]);
}

function computed(choices: Choices, scope: Scope, type: Type, size: number): string {
  const part = (of: Type) => value(choices, scope, of, size - 1);
  const shapes = ofType(scope.terms, "geometry").length && 1;
  switch (type) {
    case "integer":
      return choices.oneOf([
        [4, () => `(${part("integer")} ${choices.pick(["+", "-"])} ${part("integer")})`],
        [3, () => `(${part("integer")} ${choices.pick(["%", "/", "*"])} ${choices.between(2, 3)})`],
        [1, () => `(${part("integer")} / nullif(${part("integer")}, 0))`],
        [1, () => `${choices.pick(["abs", "-"])}(${part("integer")})`],
        [1, () => `length(${part("text")})`],
        [1, () => `extract(month FROM ${part("date")})::int`],
        [shapes, () => `ST_NPoints(${part("geometry")})`],
      ]);
    case "double":
      return choices.oneOf([
        [3, () => `(${part("double")} ${choices.pick(["+", "-"])} ${part(choices.pick(["double", "integer"]))})`],
        [1, () => `(${part("double")} ${choices.pick(["*", "/"])} 2)`],
        [1, () => `${part("integer")}::float8`],
        [shapes, () => `${choices.pick(["ST_Area", "ST_XMin", "ST_YMax"])}(${part("geometry")})`],
        [shapes * 2, () => `floor(ST_Distance(${part("geometry")}, ${part("geometry")}) * 3.01)`],
      ]);
    case "text":
      return choices.oneOf([
        [2, () => `(${part("text")} || ${part("text")})`],
        [1, () => `left(${part("text")}, 1)`],
        [1, () => `(${part("integer")})::text`],
        [shapes, () => `ST_GeometryType(${part("geometry")})`],
      ]);
    case "date":
      return `(${part("date")} + ${choices.pick(["1", "29"])})`;
    case "boolean":
      return `(${condition(choices, scope, size - 1)})`;
    case "geometry":
      return derivedShape(choices, scope);
  }
}

export function condition(parent: Choices, scope: Scope, size = 2): string {
  const choices = parent.fork();
  const type = scalarType(choices, scope.terms);
  const part = (of: Type = type) => value(choices, scope, of, size - 1);
  const other = () => (ofType(scope.terms, type).length > 2 && choices.chance(0.4) ? part() : literal(choices, type));
  const inner = () => condition(choices, scope, size - 1);
  const not = () => (choices.chance(0.4) ? "NOT " : "");
  const grow = size > 0 ? 1 : 0;
  return choices.oneOf([
    [3, () => `${part()} IS ${choices.chance(0.25) ? "" : "NOT "}NULL`],
    [8, () => `${part()} ${choices.pick([...COMPARISONS, "<>", ">=", ">"])} ${other()}`],
    [1, () => `${part()} IS ${not()}DISTINCT FROM ${other()}`],
    [1.5, () => `${part()} ${not()}IN (${choices.several(2, 4, (c) => literal(c, type)).join(", ")})`],
    [1, () => `${part("integer")} ${not()}BETWEEN ${choices.between(0, 2)} AND ${part("integer")} + 2`],
    [
      ofType(scope.terms, "text").length && 1,
      () => `${part("text")} ${not()}LIKE '${choices.pick(["a%", "%b", "_"])}'`,
    ],
    [ofType(scope.terms, "boolean").length && 1, () => part("boolean")],
    [ofType(scope.terms, "geometry").length && 2, () => spatialTest(choices, scope, scope, null)],
    [grow * 3, () => `(${inner()} OR ${inner()})`],
    [grow, () => `(${inner()} AND ${inner()})`],
    [grow, () => `NOT (${inner()})`],
    [grow, () => `(${inner()}) IS ${choices.pick(["NOT FALSE", "NOT TRUE", "TRUE", "NULL"])}`],
    [canNest(scope) ? 6 : 0, () => subqueryTest(choices, scope)],
  ]);
}

/** A condition with one operand from each of two sets of columns: a join's, or a subquery's correlation. */
export function link(parent: Choices, scope: Scope, left: readonly Term[], right: readonly Term[]): string {
  const choices = parent.fork();
  const [one, other] = [left, right].map((terms): Scope => ({ ...scope, terms, outer: [], depth: 0 }));
  const shared = left.filter(({ type }) => ofType(right, type).length > 0);
  const compare = (operator: string, type = scalarType(choices, shared), otherType = type) => {
    const size = Number(choices.chance(0.5));
    const operands = [value(choices, one, type, size), value(choices, other, otherType, size)];
    return (choices.chance(0.5) ? operands.reverse() : operands).join(` ${operator} `);
  };
  const again = () => link(choices, scope, left, right);
  return choices.oneOf([
    [10, () => compare("=")],
    [ofType(shared, "geometry").length && 12, () => spatialTest(choices, scope, one, other)],
    [2, () => compare(choices.pick(COMPARISONS))],
    [1, () => compare("IS NOT DISTINCT FROM")],
    [ofType(right, "double").length && 0.5, () => compare("=", "integer", "double")],
    [1, () => `(${again()} OR ${again()})`],
    [1.5, () => `${again()} AND ${again()}`],
    [
      0.5,
      () => {
        const common = again();
        return `(${common} AND ${condition(choices, one, 0)} OR ${common} AND ${condition(choices, other, 0)})`;
      },
    ],
  ]);
}
