/** Binds an expression: names become columns, and `resolveCall` types each call. */
import type { A_Indirection, BooleanTest, CaseExpr, Node, NullTest, SortBy, SQLValueFunction } from "libpg-query";
import { usageError } from "../../../core/errors.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import { type Expression, literal, type SortKey } from "../../../core/functions/expression.js";
import { asBoolean, asList, convert, settled } from "../../../core/functions/typing/coerce.js";
import { hasOpaque } from "../../../core/rows/nested-text.js";
import { DEEPEST_FRAGMENT } from "../parse/fragment.js";
import { bodiesOf, bodyOf, isStar, kindOf, locationOf, required } from "../parse/tree.js";
import { bindCall, bindGrouping } from "./calls.js";
import { bindColumn, fieldOf } from "./columns.js";
import { bindCast, bindConstant, bindParameter, timeOf } from "./constants.js";
import { type Clause, unsupported } from "./context.js";
import { bindOperator } from "./operators.js";
import { bindSubquery } from "./subqueries.js";

const DEEPEST = 400;
/** BETWEEN and a simple CASE repeat an operand, so nesting them doubles the size at each level. */
const MOST_NODES = 500_000;

const SYNTAX_NAMES: Readonly<Record<string, string>> = {
  CollateClause: "COLLATE",
  SetToDefault: "DEFAULT here",
  NamedArgExpr: "A named argument here",
  CurrentOfExpr: "CURRENT OF",
};

const sizes = new WeakMap<Expression, { nodes: number; depth: number }>();
const LEAF = { nodes: 1, depth: 1 };

function sizeOf(expression: Expression): typeof LEAF {
  if (expression.kind !== "call") return LEAF;
  let size = sizes.get(expression);
  if (!size) {
    size = { ...LEAF };
    for (const arg of expression.args) {
      const { nodes, depth } = sizeOf(arg);
      size.nodes += nodes;
      size.depth = Math.max(size.depth, depth + 1);
    }
    sizes.set(expression, size);
  }
  return size;
}

export async function bindExpression(node: Node | undefined, clause: Clause): Promise<Expression> {
  await clause.sources.effort.pace();
  try {
    const expression = await meaningOf(required(node), clause);
    const { nodes, depth } = sizeOf(expression);
    // One level of syntax may be two calls, as with a cast.
    const deepest = clause.query ? DEEPEST : DEEPEST_FRAGMENT;
    if (nodes <= MOST_NODES && depth <= 2 * deepest) return expression;
    throw usageError(`An expression is too large or nested more than ${deepest} deep. Compute it in steps.`);
  } catch (error) {
    throw clause.text.placed(error, locationOf(node));
  }
}

/** In order, so that the first mistake is the one that is reported. */
export async function bindAll(nodes: readonly Node[] | undefined, clause: Clause): Promise<Expression[]> {
  const expressions: Expression[] = [];
  for (const node of nodes ?? []) expressions.push(await bindExpression(node, clause));
  return expressions;
}

export async function bindBoolean(node: Node | undefined, clause: Clause, what = clause.name): Promise<Expression> {
  const expression = await bindExpression(node, clause);
  return clause.text.at(locationOf(node), () => asBoolean(expression, what));
}

export function callOf(name: string, args: readonly Expression[], { sources }: Clause): Expression {
  return resolveCall(name, args, (warning) => sources.warn(warning));
}

export function negated(condition: Expression, isNegated = true): Expression {
  return isNegated ? resolveCall("not", [condition]) : condition;
}

/** Joins one or more conditions. */
export function connected(name: "and" | "or", conditions: readonly Expression[]): Expression {
  return conditions.length === 1 ? conditions[0] : resolveCall(name, conditions);
}

export function sortKeyOf(expression: Expression, { sortby_dir, sortby_nulls }: SortBy): SortKey {
  if (sortby_dir === "SORTBY_USING") throw usageError("ORDER BY ... USING is not supported. Write ASC or DESC.");
  if (hasOpaque(expression)) throw usageError("An opaque value has no order. Sort by another column.");
  const descending = sortby_dir === "SORTBY_DESC";
  const nullsFirst = sortby_nulls === "SORTBY_NULLS_FIRST" || (descending && sortby_nulls !== "SORTBY_NULLS_LAST");
  return { expression: settled(expression), descending, nullsFirst };
}

/** A file's nested column is JSON, whose text does not sort as its values do. */
function ordered(key: Expression): Expression {
  if (key.type !== "json") return key;
  if (key.shape?.type === "list" && !key.shape.children?.[0].children) return asList(key);
  throw usageError("JSON, and a struct or a map of a file, has no order. Sort by a field of it.");
}

export async function bindSortKeys(
  nodes: readonly Node[] | undefined,
  clause: Clause,
  bindKey: (node: Node, clause: Clause) => Promise<Expression> = bindExpression,
): Promise<SortKey[]> {
  const keys: SortKey[] = [];
  for (const key of bodiesOf(nodes, "SortBy"))
    keys.push(
      await clause.text.at(locationOf(key), async () =>
        sortKeyOf(ordered(await bindKey(required(key.node), clause)), key),
      ),
    );
  return keys;
}

async function meaningOf(node: Node, clause: Clause): Promise<Expression> {
  const callOn = async (name: string, args?: readonly Node[]): Promise<Expression> =>
    callOf(name, await bindAll(args, clause), clause);
  if ("A_Const" in node) return bindConstant(node.A_Const);
  if (isStar(node)) throw usageError("A * stands only for all columns or in count(*). Name a column here.");
  if ("ColumnRef" in node) return bindColumn(node.ColumnRef, clause).expression;
  if ("ParamRef" in node) return bindParameter(node.ParamRef, clause.query?.context.sql.parameters ?? []);
  if ("A_Expr" in node) return bindOperator(node.A_Expr, clause);
  if ("FuncCall" in node) return bindCall(node.FuncCall, clause);
  if ("SubLink" in node) return bindSubquery(node.SubLink, clause);
  if ("CaseExpr" in node) return bindCase(node.CaseExpr, clause);
  if ("NullTest" in node) return bindNullTest(node.NullTest, clause);
  if ("BooleanTest" in node) return bindBooleanTest(node.BooleanTest, clause);
  if ("A_Indirection" in node) return bindIndirection(node.A_Indirection, clause);
  if ("GroupingFunc" in node) return bindGrouping(node.GroupingFunc, clause);
  if ("SQLValueFunction" in node) return bindValueFunction(node.SQLValueFunction, clause);
  if ("CoalesceExpr" in node) return callOn("coalesce", node.CoalesceExpr.args);
  if ("A_ArrayExpr" in node) return callOn("list", node.A_ArrayExpr.elements);
  if ("MinMaxExpr" in node)
    return callOn(node.MinMaxExpr.op === "IS_LEAST" ? "least" : "greatest", node.MinMaxExpr.args);
  if ("BoolExpr" in node) {
    const name = required(node.BoolExpr.boolop).replace("_EXPR", "");
    const args: Expression[] = [];
    for (const arg of node.BoolExpr.args ?? []) args.push(await bindBoolean(arg, clause, name));
    return callOf(name.toLowerCase(), args, clause);
  }
  if ("TypeCast" in node) {
    const { arg, typeName } = node.TypeCast;
    return bindCast(await bindExpression(arg, clause), required(typeName));
  }
  if ("RowExpr" in node)
    throw usageError(
      "A list in parentheses belongs after IN, or in a comparison with another. Elsewhere they hold one value.",
    );
  const written = clause.text.tokenAt(locationOf(node)).text.toUpperCase();
  throw unsupported(clause, SYNTAX_NAMES[kindOf(node)] ?? ("JsonIsPredicate" in node ? "IS JSON" : written), node);
}

async function bindCase({ arg, args, defresult }: CaseExpr, clause: Clause): Promise<Expression> {
  const subject = arg && settled(await bindExpression(arg, clause));
  const parts: Expression[] = [];
  for (const { expr, result, location } of bodiesOf(args, "CaseWhen")) {
    const when = subject ? await bindExpression(expr, clause) : await bindBoolean(expr, clause, "WHEN");
    parts.push(subject ? await clause.text.at(location, () => callOf("=", [subject, when], clause)) : when);
    parts.push(await bindExpression(result, clause));
  }
  return callOf(
    "case",
    [...parts, defresult ? await bindExpression(defresult, clause) : literal(null, "null")],
    clause,
  );
}

/** A row is null if all its values are, and not null if none is. */
async function bindNullTest({ arg, nulltesttype }: NullTest, clause: Clause): Promise<Expression> {
  const values = await bindAll(bodyOf(arg, "RowExpr")?.args ?? [required(arg)], clause);
  const tests = values.map((value) => negated(callOf("is null", [value], clause), nulltesttype === "IS_NOT_NULL"));
  return connected("and", tests);
}

async function bindBooleanTest({ arg, booltesttype }: BooleanTest, clause: Clause): Promise<Expression> {
  const written = required(booltesttype).replaceAll("_", " ");
  const name = written.replace("NOT ", "").replace("UNKNOWN", "NULL").toLowerCase();
  return negated(callOf(name, [await bindBoolean(arg, clause, written)], clause), written.includes("NOT"));
}

async function bindIndirection({ arg, indirection = [] }: A_Indirection, clause: Clause): Promise<Expression> {
  let value = await bindExpression(arg, clause);
  for (const step of indirection) {
    if ("String" in step) value = fieldOf(value, step.String.sval ?? "");
    else if ("A_Indices" in step) {
      const { is_slice, lidx, uidx } = step.A_Indices;
      const bound = async (node: Node | undefined, otherwise: number): Promise<Expression> =>
        node ? bindExpression(node, clause) : literal(otherwise, "int32");
      const bounds = is_slice ? [await bound(lidx, 1), await bound(uidx, 2 ** 31 - 1)] : [await bound(uidx, 1)];
      value = callOf(is_slice ? "slice" : "subscript", [value, ...bounds], clause);
    } else throw usageError("A * stands only for all columns or in count(*). Name a field here.");
  }
  return value;
}

function bindValueFunction({ op = "SVFOP_USER" }: SQLValueFunction, clause: Clause): Expression {
  const now = timeOf(clause.sources);
  if (op === "SVFOP_CURRENT_DATE") return convert(now, "date");
  if (op === "SVFOP_CURRENT_TIMESTAMP" || op === "SVFOP_LOCALTIMESTAMP") return now;
  const name = op.replace("SVFOP_", "").replace(/_N$/, " with a precision");
  throw usageError(`${name} is not supported. If it is a column's name, put it in "double quotes".`);
}
