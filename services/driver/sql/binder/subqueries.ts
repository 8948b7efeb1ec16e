/** A subquery becomes a join at once, and its place in the expression a column of that join. */
import type { SubLink } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { resolveAggregate } from "../../../core/functions/aggregates/resolve.js";
import { call, type Expression, literal, reference } from "../../../core/functions/expression.js";
import { asBoolean, asList, convert, isOpen } from "../../../core/functions/typing/coerce.js";
import { elementOf, listType } from "../../../core/functions/typing/types.js";
import { listOf } from "../../../core/rows/nested.js";
import { newColumn, type Plan } from "../../plan/logical/plan.js";
import { oneRow, type Relation } from "../context/relation.js";
import { bodyOf, required, stringsOf } from "../parse/tree.js";
import { unqualifiedName } from "./constants.js";
import type { Clause } from "./context.js";
import { callOf, negated } from "./expression.js";
import { bindRow, compared } from "./operators.js";

export async function bindSubquery(link: SubLink, clause: Clause): Promise<Expression> {
  const { subLinkType: kind, testexpr, operName } = link;
  const left = testexpr && (await bindRow(testexpr, clause));
  const relation = await bindInner(link, clause);
  if (kind === "EXISTS_SUBLINK") return marked(relation.plan, undefined, clause);
  if (left) {
    const operator = operName ? unqualifiedName(stringsOf(operName)) : "=";
    const test = compared(operator, left, relation.columns.map(reference), clause);
    return quantified(relation.plan, test, kind === "ALL_SUBLINK", clause);
  }
  if (relation.columns.length !== 1)
    throw usageError(
      `A subquery that is used as a value must have one column, and this has ${relation.columns.length}.`,
    );
  return kind === "ARRAY_SUBLINK" ? collected(relation, clause) : single(relation, clause)[0];
}

/** The values of a subquery that is compared with a row. */
export async function bindRowSubquery(link: SubLink, clause: Clause): Promise<Expression[]> {
  return single(await bindInner(link, clause), clause);
}

async function bindInner({ subselect }: SubLink, clause: Clause): Promise<Relation> {
  const { query } = clause;
  if (!query) throw usageError("A subquery is not expected here. Use geoshard sql, or sql() in the SDK.");
  return query.bind(required(bodyOf(subselect, "SelectStmt")), { ...query.context, outer: clause });
}

function single({ plan, columns }: Pick<Relation, "plan" | "columns">, clause: Clause): Expression[] {
  clause.deferred.addSubquery({ how: "single", right: plan, strategy: clause.query?.context.strategy }, columns);
  return columns.map(reference);
}

function marked(right: Plan, test: Expression | undefined, clause: Clause): Expression {
  const mark = newColumn(test ? "any" : "exists", { type: "boolean" });
  clause.deferred.addSubquery({ how: "mark", right, mark, test, strategy: clause.query?.context.strategy }, [mark]);
  return reference(mark);
}

const OPPOSITES = new Map([
  ["=", "<>"],
  ["<>", "="],
]);

/** A test holds for all rows if its opposite holds for none. `<> ALL` so becomes NOT IN, which has keys. */
function quantified(rows: Plan, written: Expression, isAll: boolean, clause: Clause): Expression {
  const test = asBoolean(written, isAll ? "ALL" : "ANY");
  if (!isAll) return marked(rows, test, clause);
  const name = test.kind === "call" && OPPOSITES.get(test.name);
  return negated(marked(rows, name ? call(name, "boolean", test.args) : negated(test), clause));
}

/** `value > ANY(list)`, for a list that is not written out. */
export function quantifiedOverList(
  operator: string,
  isAll: boolean,
  value: Expression,
  given: Expression,
  clause: Clause,
): Expression {
  const list = isOpen(given) ? convert(given, listType(value)) : asList(given);
  const element = newColumn("element", elementOf(list));
  const elements: Plan = { kind: "unnest", input: oneRow().plan, lists: [{ column: element, expression: list }] };
  const found = quantified(elements, compared(operator, [value], [reference(element)], clause), isAll, clause);
  return callOf("case", [callOf("is null", [list], clause), literal(null, "boolean"), found], clause);
}

/** `ARRAY(subquery)`, which is empty and not null where there are no rows. */
function collected({ plan: input, columns, order }: Relation, clause: Clause): Expression {
  const { function: name, args, result: type } = resolveAggregate("array_agg", columns.map(reference));
  const result = newColumn("array", type);
  const calls = [{ result, function: name, args, distinct: false, filter: null, order }];
  const [list] = single({ plan: { kind: "aggregate", input, keys: [], calls }, columns: [result] }, clause);
  return callOf("coalesce", [list, literal(listOf(elementOf(type), []), type)], clause);
}
