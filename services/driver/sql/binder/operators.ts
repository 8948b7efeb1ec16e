/** Operators, with the forms that are short for others: BETWEEN, NOT IN, ANY over a list, and comparisons of rows. */
import type { A_Expr, Node } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { type Expression, literal } from "../../../core/functions/expression.js";
import { counted } from "../../../core/words.js";
import { bodyOf, itemsOf, required, stringsOf } from "../parse/tree.js";
import { unqualifiedName } from "./constants.js";
import type { Clause } from "./context.js";
import { bindAll, bindExpression, callOf, connected, negated } from "./expression.js";
import { bindRowSubquery, quantifiedOverList } from "./subqueries.js";

const PATTERN_OPERATORS = new Map([
  ["~~", "like"],
  ["~~*", "ilike"],
]);

export async function bindOperator({ kind, name, lexpr, rexpr }: A_Expr, clause: Clause): Promise<Expression> {
  const operator = unqualifiedName(stringsOf(name));
  if (!lexpr) return callOf(operator, [await bindExpression(rexpr, clause)], clause);
  const left = await bindRow(lexpr, clause);
  switch (kind) {
    case "AEXPR_SIMILAR":
      throw usageError("SIMILAR TO is not supported. Use LIKE, or ~ with a regular expression.");
    case "AEXPR_NULLIF":
      return callOf("nullif", [single(left), await bindExpression(rexpr, clause)], clause);
    case "AEXPR_DISTINCT":
    case "AEXPR_NOT_DISTINCT":
      return negated(
        compared("is distinct from", left, await bindRow(rexpr, clause), clause),
        kind !== "AEXPR_DISTINCT",
      );
    case "AEXPR_IN":
      return negated(await bindIn(left, itemsOf(rexpr), clause), operator !== "=");
    case "AEXPR_OP_ANY":
    case "AEXPR_OP_ALL":
      return bindQuantified(operator, kind === "AEXPR_OP_ALL", single(left), required(rexpr), clause);
    case "AEXPR_BETWEEN":
    case "AEXPR_NOT_BETWEEN":
    case "AEXPR_BETWEEN_SYM":
    case "AEXPR_NOT_BETWEEN_SYM": {
      const [from, to] = itemsOf(rexpr);
      const [low, high] = [await bindRow(from, clause), await bindRow(to, clause)];
      const within = (a: Expression[], b: Expression[]): Expression =>
        connected("and", [compared(">=", left, a, clause), compared("<=", left, b, clause)]);
      const ranges = kind.endsWith("SYM") ? [within(low, high), within(high, low)] : [within(low, high)];
      return negated(connected("or", ranges), kind.includes("NOT"));
    }
    default:
      return compared(operator, left, await bindRow(rexpr, clause, left.length > 1), clause);
  }
}

/** The values of `(a, b)`, or the one of any other expression. With `isRow`, a subquery may have several. */
export async function bindRow(node: Node | undefined, clause: Clause, isRow = false): Promise<Expression[]> {
  const subquery = bodyOf(node, "SubLink");
  if (isRow && subquery?.subLinkType === "EXPR_SUBLINK") return bindRowSubquery(subquery, clause);
  return bindAll(bodyOf(node, "RowExpr")?.args ?? [required(node)], clause);
}

function single(values: readonly Expression[]): Expression {
  if (values.length === 1) return values[0];
  throw usageError("A list in parentheses can only be compared with another, or with a subquery.");
}

/** Applies an operator to two values, or compares two rows. */
export function compared(
  operator: string,
  left: readonly Expression[],
  right: readonly Expression[],
  clause: Clause,
): Expression {
  if (left.length !== right.length)
    throw usageError(`Cannot compare ${counted(left.length, "value")} with ${counted(right.length, "value")}.`);
  const pair = (name: string, i: number): Expression => callOf(name, [left[i], right[i]], clause);
  if (left.length === 1) {
    const pattern = PATTERN_OPERATORS.get(operator.replace(/^!/, ""));
    return pattern ? negated(pair(pattern, 0), operator.startsWith("!")) : pair(operator, 0);
  }
  if (["=", "<>", "is distinct from"].includes(operator)) {
    const pairs = left.map((_, i) => pair(operator, i));
    return connected(operator === "=" ? "and" : "or", pairs);
  }
  if (!/^[<>]=?$/.test(operator)) throw usageError(`The operator ${operator} cannot take lists in parentheses.`);
  let result = pair(operator, left.length - 1);
  for (let i = left.length - 2; i >= 0; i--)
    result = connected("or", [pair(operator[0], i), connected("and", [pair("=", i), result])]);
  return result;
}

async function bindIn(left: Expression[], items: readonly Node[], clause: Clause): Promise<Expression> {
  if (left.length === 1) return callOf("in", [...left, ...(await bindAll(items, clause))], clause);
  const tests: Expression[] = [];
  for (const item of items) tests.push(compared("=", left, await bindRow(item, clause), clause));
  return connected("or", tests);
}

async function bindQuantified(
  operator: string,
  isAll: boolean,
  value: Expression,
  list: Node,
  clause: Clause,
): Promise<Expression> {
  const written = bodyOf(list, "A_ArrayExpr");
  const isMembership = operator === (isAll ? "<>" : "=");
  if (!written) {
    const bound = await bindExpression(list, clause);
    if (isMembership) return negated(callOf("= any", [value, bound], clause), isAll);
    return quantifiedOverList(operator, isAll, value, bound, clause);
  }
  const elements = await bindAll(written.elements, clause);
  if (elements.length === 0) return literal(isAll, "boolean");
  if (isMembership) return negated(callOf("in", [value, ...elements], clause), isAll);
  const tests = elements.map((element) => compared(operator, [value], [element], clause));
  return connected(isAll ? "and" : "or", tests);
}
