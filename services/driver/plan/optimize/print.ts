/** A logical plan as an indented tree. It has no ids and no estimates, so that a test can hold it. */
import { expressionText } from "../../../core/functions/catalog/properties.js";
import {
  type AggregateCall,
  type Computed,
  type Expression,
  isPassed,
  type SortKey,
} from "../../../core/functions/expression.js";
import { counted } from "../../../core/words.js";
import type { Join, Plan, Scan, ScanColumn } from "../logical/plan.js";
import { inputsOf, labelOf, measureOf, nearestOf } from "../logical/walk.js";

export function printPlan(plan: Plan): string {
  const lines: string[] = [];
  const defined = new Set<number>();
  function add(node: Plan, depth: number): void {
    const isRepeat = node.kind === "shared" && defined.has(node.id);
    // A projection that only drops columns says nothing that the nodes above it do not.
    const isShown = node.kind !== "project" || !node.columns.every(isPassed);
    if (isShown) lines.push(`${"  ".repeat(depth)}${lineOf(node)}${isRepeat ? ", as above" : ""}\n`);
    if (node.kind === "shared") defined.add(node.id);
    const below = node.kind === "shared" && !isRepeat ? [node.definition] : inputsOf(node);
    for (const input of below) add(input, isShown ? depth + 1 : depth);
  }
  add(plan, 0);
  return lines.join("");
}

const texts = (expressions: readonly Expression[]): string[] => expressions.map((one) => expressionText(one));

/** For a list that is joined by `and`. */
function conditionTexts(conditions: readonly Expression[]): string[] {
  const needsBrackets = (one: Expression): boolean => conditions.length > 1 && one.kind === "call" && one.name === "or";
  return conditions.map((one) => (needsBrackets(one) ? `(${expressionText(one)})` : expressionText(one)));
}

function clause(words: string, items: readonly string[], separator = ", "): string {
  return items.length > 0 ? `${words}${items.join(separator)}` : "";
}

function computedText({ column, expression }: Computed): string {
  const text = expressionText(expression);
  return text === column.name ? text : `${text} as ${column.name}`;
}

function keyText({ expression, descending, nullsFirst }: SortKey): string {
  const nulls = nullsFirst === descending ? "" : nullsFirst ? " nulls first" : " nulls last";
  return `${expressionText(expression)}${descending ? " desc" : ""}${nulls}`;
}

function callText({ function: name, args, distinct, filter, order }: AggregateCall): string {
  const given = name === "count" && args.length === 0 ? "*" : texts(args).join(", ");
  const inside = `${distinct ? "distinct " : ""}${given}${clause(" order by ", order.map(keyText))}`;
  return `${name}(${inside})${filter ? ` filter (${expressionText(filter)})` : ""}`;
}

function scannedText({ table }: Scan, { column, field, path = [] }: ScanColumn): string {
  if (typeof field === "string") return field;
  const { name, type } = table.schema.fields[field];
  return `${[name, ...path].join(".")}${column.type === "geometry" && type !== "geometry" ? " as geometry" : ""}`;
}

function joinText(join: Join): string {
  const { how, keys, spatial, conditions, mark, test } = join;
  const method = nearestOf(join) ? "nearest" : spatial ? "spatial" : keys.length > 0 ? "hash" : "nested-loop";
  const on = keys.map(({ left, right, nullsMatch }) =>
    texts([left, right]).join(nullsMatch ? " is not distinct from " : " = "),
  );
  if (spatial) on.unshift(`(${texts([spatial.left, spatial.right]).join(", ")}) ${spatial.text}`);
  return [
    `${how}${join.lateral ? " lateral" : ""} ${method} join`,
    clause(" on ", on, " and "),
    clause(" where ", conditionTexts(conditions), " and "),
    test ? ` testing ${expressionText(test)}` : "",
    mark ? ` as ${mark.name}` : "",
    measureOf(join) ? ", measuring" : "",
  ].join("");
}

function lineOf(plan: Plan): string {
  switch (plan.kind) {
    case "scan": {
      const { columns, table, prunedFrom } = plan;
      const splits = prunedFrom === undefined ? "" : ` (${table.splits.length} of ${counted(prunedFrom, "split")})`;
      const names = columns.map((column) => scannedText(plan, column));
      return `scan ${labelOf(plan)}${splits}${clause(": ", names)}`;
    }
    case "values":
      return `values: ${counted(plan.rows.length, "row")}`;
    case "shared":
      return `shared ${plan.name}`;
    case "filter":
      return clause("filter ", conditionTexts(plan.conditions), " and ");
    case "project":
      return clause("project ", plan.columns.filter((one) => !isPassed(one)).map(computedText));
    case "join":
      return joinText(plan);
    case "aggregate": {
      const keys = plan.keys.map(({ expression }) => expressionText(expression));
      if (plan.calls.length === 0) return `distinct${clause(" ", keys)}`;
      return `${clause("aggregate ", plan.calls.map(callText))}${clause(" by ", keys)}`;
    }
    case "window":
      return [
        clause("window ", plan.calls.map(callText)),
        clause(" partition by ", texts(plan.partitionBy)),
        clause(" order by ", plan.order.map(keyText)),
      ].join("");
    case "sort":
      return `${plan.limit === undefined ? "sort" : `top ${plan.limit}`}${clause(" by ", plan.keys.map(keyText))}`;
    case "limit":
      return `limit ${plan.count < Infinity ? plan.count : "all"}${plan.offset > 0 ? ` offset ${plan.offset}` : ""}`;
    case "union":
      return "union all";
    case "unnest":
      return `${clause("unnest ", plan.lists.map(computedText))}${plan.ordinality ? " with ordinality" : ""}`;
    case "box-filter":
      return `box filter ${plan.geometry.name} ${plan.text}`;
    case "index":
      return `index ${plan.geometry.name}`;
    case "sample":
      return `sample ${plan.fraction}`;
    case "apply":
      return "apply a function";
  }
}
