/** VALUES. The cells that are constants travel with the plan, and a projection computes the others. */
import type { Node } from "libpg-query";
import type { Typed, Value } from "../../../core/columns/schema.js";
import { foldConstants } from "../../../core/functions/catalog/evaluate.js";
import { ascending, call, type Expression, literal, reference } from "../../../core/functions/expression.js";
import { convert, roundedDecimal, settled, unify } from "../../../core/functions/typing/coerce.js";
import { counted } from "../../../core/words.js";
import { newColumn, newOrdinal, type Plan } from "../../plan/logical/plan.js";
import { projected, type Relation } from "../context/relation.js";
import { EMPTY_SCOPE } from "../context/scope.js";
import { itemsOf, locationOf } from "../parse/tree.js";
import type { QueryContext } from "./context.js";
import { bindExpression } from "./expression.js";
import { clauseIn } from "./query.js";

/** `types` are given for an INSERT, in which DEFAULT is null. */
export async function bindValues(
  lists: readonly Node[],
  context: QueryContext,
  types?: readonly Typed[],
): Promise<Relation> {
  const clause = clauseIn(context, EMPTY_SCOPE, "VALUES");
  const { text, sources } = context;
  const written = itemsOf(lists[0]).map((): Expression[] => []);
  for (const list of lists) {
    const nodes = itemsOf(list);
    if (nodes.length !== written.length)
      throw text.error(
        `This row has ${counted(nodes.length, "value")}, and the first has ${written.length}.`,
        locationOf(list),
      );
    for (const [i, node] of nodes.entries()) {
      const cell = types && "SetToDefault" in node ? literal(null, "null") : await bindExpression(node, clause);
      const type = types?.[i];
      written[i].push(type ? await text.at(locationOf(node), () => assigned(cell, type)) : cell);
    }
  }
  const cells: Expression[][] = [];
  for (const [i, column] of written.entries()) {
    const alike = await text.at(locationOf(itemsOf(lists[0])[i]), () =>
      unify(column, "VALUES", (warning) => sources.warn(warning)),
    );
    const folded: Expression[] = [];
    for (const cell of alike) {
      await sources.effort.pace();
      folded.push(settled(foldConstants(cell)));
    }
    cells.push(folded);
  }

  const ordinal = newOrdinal();
  const columns = cells.map(([first], i) => newColumn(`column${i + 1}`, first));
  const constantIn = (cell: Expression): Value => (cell.kind === "literal" ? cell.value : null);
  const rows = lists.map((_, row) => [...cells.map((column) => constantIn(column[row])), row]);
  const plan: Plan = { kind: "values", columns: [...columns, ordinal], rows, label: "VALUES" };
  const outputs = columns.map((column, i) => {
    const isRow = (row: number): Expression => call("=", "boolean", [reference(ordinal), literal(row, "double")]);
    const branches = cells[i].flatMap((cell, row) => (cell.kind === "literal" ? [] : [isRow(row), cell]));
    const computed = rows.length === 1 ? cells[i][0] : call("case", column, [...branches, reference(column)]);
    return { name: column.name, expression: branches.length > 0 ? computed : reference(column) };
  });
  const input = { plan, order: [ascending(ordinal)], ordinal, crs: null };
  return projected(
    clause.deferred.provide(
      input,
      outputs.map(({ expression }) => expression),
    ),
    outputs,
  );
}

/** A value as a column of a table takes it. A column in which no value was seen yet takes any type. */
export function assigned(value: Expression, type: Typed): Expression {
  if (type.type === "null") return value;
  const isRounded = value.type === "double" && value.decimal && (type.type === "int32" || type.type === "int64");
  return convert(isRounded ? roundedDecimal(value, 0) : value, type);
}
