/** UNION, INTERSECT and EXCEPT, as unions, aggregates and joins in which nulls match. */
import type { SelectStmt } from "libpg-query";
import { type Column, mainGeometry } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import {
  ascending,
  type Expression,
  keyOf,
  literal,
  reference,
  type SortKey,
} from "../../../core/functions/expression.js";
import { settled, unify } from "../../../core/functions/typing/coerce.js";
import { counted } from "../../../core/words.js";
import { newColumn, type Plan } from "../../plan/logical/plan.js";
import { outputOf } from "../../plan/logical/walk.js";
import { joined, named, projected, type Relation } from "../context/relation.js";
import { locationOf, required } from "../parse/tree.js";
import type { QueryContext } from "./context.js";
import { checkGroupable } from "./grouping.js";
import { bindQuery } from "./query.js";
import { distinct } from "./select.js";
import { ranked } from "./windows.js";

export async function bindSetOperation(select: SelectStmt, context: QueryContext): Promise<Relation> {
  const name = required(select.op).replace("SETOP_", "");
  const operands = operandsOf(select);
  const inputs: Relation[] = [];
  for (const operand of operands) {
    const input = await bindQuery(operand, context);
    const [own, wanted] = [input.columns.length, (inputs[0] ?? input).columns.length];
    if (own !== wanted)
      throw context.text.error(
        `This side of ${name} has ${counted(own, "column")}, and the first has ${wanted}.`,
        locationOf(operand),
      );
    inputs.push(input);
  }
  return context.text.at(locationOf(select.rarg), () => {
    if (inputs[0].columns.length === 0) throw usageError(`${name} needs at least one column.`);
    const values = inOneType(inputs, name, context);
    if (name === "UNION") return select.all ? union(inputs, values) : distinct(union(inputs, values));
    const [left, right] = inputs.map((input, i) =>
      projected(
        input,
        values[i].map((expression, at) => ({ name: inputs[0].columns[at].name, expression })),
      ),
    );
    for (const column of left.columns) checkGroupable(named(column));
    const [kept, other] = select.all ? [numbered(left), numbered(right)] : [distinct(left), right];
    const keys = kept.columns.map((column, i) => ({
      left: reference(column),
      right: reference(other.columns[i]),
      nullsMatch: true,
    }));
    const plan = joined(name === "INTERSECT" ? "semi" : "anti", kept.plan, other.plan, {
      keys,
      strategy: context.strategy,
    });
    return { ...kept, plan, columns: kept.columns.slice(0, left.columns.length) };
  });
}

/** A chain of unions of one kind is one union. */
function operandsOf(select: SelectStmt): SelectStmt[] {
  const operands = [required(select.rarg)];
  let left = required(select.larg);
  const continues = ({
    op,
    all,
    sortClause,
    limitCount,
    limitOffset,
    withClause,
    lockingClause,
  }: SelectStmt): boolean =>
    op === "SETOP_UNION" &&
    op === select.op &&
    all === select.all &&
    !(sortClause ?? limitCount ?? limitOffset ?? withClause ?? lockingClause);
  for (; continues(left); left = required(left.larg)) operands.push(required(left.rarg));
  return [left, ...operands.reverse()];
}

/** For each input, its columns in the types of the result. */
function inOneType(inputs: readonly Relation[], name: string, { sources }: QueryContext): Expression[][] {
  const byColumn = inputs[0].columns.map((_, at) => {
    const values = inputs.map(({ columns, untyped }) => untyped?.[at] ?? reference(columns[at]));
    return unify(values, `Column ${at + 1} of ${name}`, (warning) => sources.warn(warning)).map(settled);
  });
  return inputs.map((_, i) => byColumn.map((values) => values[i]));
}

/** Numbers equal rows, so that the ALL forms match each row with at most one. */
function numbered(relation: Relation): Relation {
  const window = { partitionBy: relation.columns.map(reference), order: [], tieBreak: relation.order };
  const [plan, place] = ranked("row_number", relation.plan, window);
  return { ...relation, plan, columns: [...relation.columns, place] };
}

/** Its order is that of the inputs, and within each its own. Inputs share the columns for that where their types agree. */
function union(inputs: readonly Relation[], values: readonly Expression[][]): Relation {
  const kindOf = ({ expression, descending, nullsFirst }: SortKey): string =>
    `${descending} ${nullsFirst} ${keyOf(literal(null, expression))}`;
  const slots: (SortKey & { column: Column })[] = [];
  const filled = inputs.map(({ order }) => {
    const own: Expression[] = [];
    for (const key of order) {
      let at = slots.findIndex((slot, i) => i >= own.length && kindOf(slot) === kindOf(key));
      if (at < 0) {
        const column = newColumn("order", key.expression);
        at = slots.push({ ...key, column, expression: reference(column) }) - 1;
      }
      own[at] = key.expression;
    }
    return own;
  });
  const columns = values[0].map((value, at) => newColumn(inputs[0].columns[at].name, value));
  const side = newColumn("side", { type: "int32" });
  const all = [...columns, side, ...slots.map(({ column }) => column)];
  const sides = inputs.map((input, i) => {
    const expressions = [
      ...values[i],
      literal(i, side),
      ...slots.map(({ column }, at) => filled[i][at] ?? literal(null, column)),
    ];
    const computed = expressions.map((expression, at) => ({ column: newColumn(all[at].name, all[at]), expression }));
    const plan: Plan = { kind: "project", input: input.plan, columns: computed };
    return { plan, columns: outputOf(plan) };
  });
  const order = [ascending(side), ...slots.map(({ column, ...key }) => key)];
  const crs = columns[mainGeometry(columns)]?.crs ?? inputs[0].crs;
  return { plan: { kind: "union", columns: all, inputs: sides }, columns, order, ordinal: null, crs };
}
