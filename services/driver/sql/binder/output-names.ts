/** The name that PostgreSQL gives to a result that has no alias. */
import type { Node } from "libpg-query";
import { keyword } from "../parse/tokens.js";
import { bodyOf, required, stringsOf } from "../parse/tree.js";
import { bindColumn } from "./columns.js";
import type { Clause } from "./context.js";

/** The node has been bound, and `subqueryName` is the name of the column of the subquery that it may be. */
export function outputName(node: Node, clause: Clause, subqueryName?: string): string {
  return nameOf(node, clause, subqueryName)?.name ?? "?column?";
}

/** A weak name gives way to that of the type in a cast around it. */
function nameOf(node: Node, clause: Clause, subqueryName?: string): { name: string; isWeak?: boolean } | undefined {
  const inner = (part: Node | undefined): ReturnType<typeof nameOf> => part && nameOf(part, clause, subqueryName);
  // The flags name a result after the function or the type as it was typed: "trim" and not "btrim".
  const typed = (location = 0): string | undefined => (clause.query ? undefined : typedName(clause, location));
  if ("ColumnRef" in node) return bindColumn(node.ColumnRef, clause);
  if ("FuncCall" in node)
    return { name: typed(node.FuncCall.location) ?? required(stringsOf(node.FuncCall.funcname).at(-1)) };
  if ("A_Indirection" in node) {
    const field = node.A_Indirection.indirection?.findLast((step) => "String" in step);
    return field ? { name: stringsOf([field])[0] } : inner(node.A_Indirection.arg);
  }
  if ("TypeCast" in node) {
    const [own, { names, location }] = [inner(node.TypeCast.arg), required(node.TypeCast.typeName)];
    return own && !own.isWeak ? own : { name: typed(location) ?? required(stringsOf(names).at(-1)), isWeak: true };
  }
  if ("CaseExpr" in node) {
    const own = clause.query && inner(node.CaseExpr.defresult);
    return own && !own.isWeak ? own : { name: "case", isWeak: clause.query !== undefined };
  }
  if ("SubLink" in node) {
    const { subLinkType: kind } = node.SubLink;
    if (kind === "EXPR_SUBLINK") return subqueryName === undefined ? undefined : { name: subqueryName };
    return kind === "EXISTS_SUBLINK" ? { name: "exists" } : kind === "ARRAY_SUBLINK" ? { name: "array" } : undefined;
  }
  if ("A_ArrayExpr" in node) return { name: "array" };
  if (bodyOf(node, "A_Expr")?.kind === "AEXPR_NULLIF") return { name: "nullif" };
  const named =
    bodyOf(node, "CoalesceExpr") ??
    bodyOf(node, "MinMaxExpr") ??
    bodyOf(node, "GroupingFunc") ??
    bodyOf(node, "SQLValueFunction");
  return named && { name: keyword(clause.text.tokenAt(named.location)) };
}

function typedName({ text }: Clause, location: number): string {
  const at = text.indexAt(location);
  const [first, second] = [text.tokens[at].text.toLowerCase(), keyword(text.tokens[at + 1])];
  return second === "precision" || second === "varying" ? `${first} ${second}` : first;
}
