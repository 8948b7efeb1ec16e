/** Puts the Aggregate into a plan, and turns expressions over the rows into expressions over the groups. */
import type { Column } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import {
  type AggregateCall,
  ascending,
  type Computed,
  columnsOf,
  type Expression,
  keyOf,
  literal,
  passed,
  reference,
  substitute,
} from "../../../core/functions/expression.js";
import { settled } from "../../../core/functions/typing/coerce.js";
import { hasOpaque } from "../../../core/rows/nested-text.js";
import { shown } from "../../../core/words.js";
import { type Aggregate, newColumn, newId, type Plan } from "../../plan/logical/plan.js";
import { columnsUsedBy, mapExpressions, outputOf } from "../../plan/logical/walk.js";
import { idsOf, isCorrelated } from "../context/correlation.js";
import { type Named, type Rows, thenBy } from "../context/relation.js";
import type { Clause } from "./context.js";
import { type Deferred, expressionsOf } from "./deferred.js";

export interface Groups {
  readonly rows: Rows;
  /** It refuses a column that is neither a key nor inside an aggregate. */
  rewrite(expression: Expression): Expression;
}

export function checkGroupable({ name, expression }: Named): void {
  if (hasOpaque(expression))
    throw usageError(`Cannot group by the opaque column "${name}". Give the function that made it an encoder.`);
}

/** `sets` has the keys of each grouping. There is one, but for ROLLUP, CUBE and GROUPING SETS. */
export function grouped(source: Rows, sets: readonly (readonly Named[])[], { deferred, text }: Clause): Groups {
  const written = sets.flat();
  for (const key of written) checkGroupable(key);
  const keys = new Map(
    written.map(({ name, expression }): [string, Computed] => [
      keyOf(expression),
      { column: newColumn(name, expression), expression: settled(expression) },
    ]),
  );
  const operands = deferred.aggregates.flatMap(({ call }) => expressionsOf(call));
  const input = deferred.provide(source, [...written.map(({ expression }) => expression), ...operands]);
  const calls = deferred.aggregates.map(
    ({ call, isOrdered }): AggregateCall => (isOrdered ? { ...call, order: thenBy(call.order, input.order) } : call),
  );
  for (const { args, location } of deferred.groupings)
    if (!args.every((arg) => keys.has(keyOf(arg))))
      throw text.error("The arguments of grouping must be group keys.", location);

  const whole: Aggregate = { kind: "aggregate", input: input.plan, keys: [...keys.values()], calls };
  const order = whole.keys.map(({ column }) => ascending(column));
  const setNumber = newColumn("set", { type: "int32" });
  const isPlain = sets.length === 1;
  const plan = isPlain ? whole : unionOfSets(whole, sets, setNumber, deferred);
  const rows = { plan, order: isPlain ? order : [...order, ascending(setNumber)], ordinal: null, crs: source.crs };

  const ungrouped = idsOf(input.plan);
  const listed = new Set(written.map(({ expression }) => expression));
  const rewrite = (root: Expression): Expression =>
    substitute(root, (node) => {
      // A constant stands for a key only where it is the very one that GROUP BY named.
      const key = keys.get(keyOf(node));
      if (key && (listed.has(node) || columnsOf(node).length > 0))
        return { ...reference(key.column), ...typeMarks(node) };
      if (node.kind !== "column") return undefined;
      if (isPlain && deferred.groupings.some(({ column }) => column.id === node.id)) return literal(0, "int32");
      if (!ungrouped.has(node.id)) return undefined;
      const advice = text.script ? "Put it in GROUP BY" : "Group by it";
      const message = `The column ${shown(node.name)} is not a group key. ${advice}, or aggregate it, as with min().`;
      throw text.error(message, deferred.locations.get(node.id));
    });
  deferred.regroup(rewrite);
  return { rows, rewrite };
}

/** What a cast may have changed in the type of a column without computing anything. */
function typeMarks({ decimal, crs }: Expression): Partial<Expression & { kind: "column" }> {
  return { ...(decimal && { decimal }), ...(crs && { crs }) };
}

/** One aggregate for each set, over an input that is computed once. A key that a set lacks is null in its rows. */
function unionOfSets(
  whole: Aggregate,
  sets: readonly (readonly Named[])[],
  setNumber: Column,
  deferred: Deferred,
): Plan {
  const { input: definition, keys, calls } = whole;
  if (isCorrelated(definition))
    throw usageError("ROLLUP, CUBE and GROUPING SETS are not supported over rows that depend on an outer query.");
  const id = newId();
  const used = new Set(columnsUsedBy(whole).map((column) => column.id));
  const inputs = sets.map((set, number) => {
    const has = (expression: Expression): boolean => set.some((key) => keyOf(key.expression) === keyOf(expression));
    const columns = outputOf(definition)
      .filter((column) => used.has(column.id))
      .map((column) => ({ column: newColumn(column.name, column), from: column.id }));
    const ids = new Map(columns.map(({ column, from }) => [from, column.id]));
    const own = keys.map(({ column, expression }) => ({ column: newColumn(column.name, column), expression }));
    const results = calls.map((call) => ({ ...call, result: newColumn(call.result.name, call.result) }));
    const aggregate = mapExpressions(
      {
        kind: "aggregate",
        input: { kind: "shared", id, name: "the grouped rows", definition, columns },
        keys: own.filter(({ expression }) => has(expression)),
        calls: results,
      },
      (root) =>
        substitute(root, (node) => (node.kind === "column" ? { ...node, id: ids.get(node.id) ?? node.id } : undefined)),
    );
    const constant = (like: Column, value: number | null): Computed => ({
      column: newColumn(like.name, like),
      expression: literal(value, like),
    });
    const outputs = [
      ...own.map(({ column, expression }) => (has(expression) ? passed(column) : constant(column, null))),
      ...results.map(({ result }) => passed(result)),
      ...deferred.groupings.map(({ column, args }) =>
        constant(
          column,
          args.reduce((bits, arg) => bits * 2 + Number(!has(arg)), 0),
        ),
      ),
      constant(setNumber, number),
    ];
    const plan: Plan = { kind: "project", input: aggregate, columns: outputs };
    return { plan, columns: outputOf(plan) };
  });
  return {
    kind: "union",
    columns: [...outputOf(whole), ...deferred.groupings.map(({ column }) => column), setNumber],
    inputs,
  };
}
