/** Follows a column down to its source, to learn about its values. */
import { isVariable } from "../../../core/columns/schema.js";
import { columnsOf, type Expression, reference } from "../../../core/functions/expression.js";
import { boundOf, columnIn } from "../conditions/bounds.js";
import { idsOf } from "../conditions/scope.js";
import type { Filter, Join, Plan } from "../logical/plan.js";
import { type Facts, scannedFacts, usualWidth } from "./table-facts.js";

/** The facts of an expression over a node's columns. */
export function factsOf(expression: Expression, plan: Plan): Facts {
  const width = usualWidth(expression.type);
  if (expression.kind === "literal") {
    const { value } = expression;
    const size = typeof value === "string" || value instanceof Uint8Array ? value.length : width;
    return { width: size, distinct: 1, nulls: value === null ? 1 : 0 };
  }
  if (expression.kind === "column") return columnFacts(expression.id, plan) ?? { width };
  const cast = columnIn(expression);
  if (cast && cast.type !== "date") return { ...factsOf(cast, plan), width };
  const columns = columnsOf(expression);
  const first = columns.length > 0 ? factsOf(columns[0], plan) : undefined;
  const only = columns.every(({ id }) => id === columns[0].id) ? first : undefined;
  return {
    width: isVariable(expression.type) && only && only.width > width ? only.width : width,
    distinct: expression.type === "boolean" ? 2 : only?.distinct,
    table: first?.table,
  };
}

function columnFacts(id: number, plan: Plan): Facts | undefined {
  switch (plan.kind) {
    case "scan": {
      const scanned = plan.columns.find(({ column }) => column.id === id);
      return scanned && scannedFacts(plan, scanned);
    }
    case "values": {
      const at = plan.columns.findIndex((column) => column.id === id);
      if (at < 0) return undefined;
      const nulls = plan.rows.some((row) => row[at] === null) ? undefined : 0;
      return { width: usualWidth(plan.columns[at].type), distinct: Math.max(1, plan.rows.length), nulls };
    }
    case "shared": {
      const used = plan.columns.find(({ column }) => column.id === id);
      return used && columnFacts(used.from, plan.definition);
    }
    case "project":
    case "aggregate": {
      const made = (plan.kind === "project" ? plan.columns : plan.keys).find(({ column }) => column.id === id);
      return made && factsOf(made.expression, plan.input);
    }
    case "union": {
      const at = plan.columns.findIndex((column) => column.id === id);
      if (at < 0) return undefined;
      const widths = plan.inputs.map((input) => factsOf(reference(input.columns[at]), input.plan).width);
      return { width: widths.reduce((a, b) => a + b, 0) / widths.length };
    }
    case "join":
      return joinedFacts(id, plan);
    case "filter":
      return filteredFacts(id, plan);
    default:
      return columnFacts(id, plan.input);
  }
}

function joinedFacts(id: number, { how, left, right }: Join): Facts | undefined {
  const isLeft = idsOf(left).has(id);
  const facts = columnFacts(id, isLeft ? left : right);
  const isPadded = how === "full" || (isLeft ? how === "right" : how === "left" || how === "single");
  return facts && isPadded ? { ...facts, nulls: undefined } : facts;
}

function filteredFacts(id: number, { input, conditions }: Filter): Facts | undefined {
  let facts = columnFacts(id, input);
  for (const condition of conditions) {
    const bound = boundOf(condition);
    if (!facts || bound?.column.id !== id) continue;
    const listed = bound.operator === "=" ? Math.min(bound.values.length, facts.distinct ?? Infinity) : undefined;
    facts = { ...facts, nulls: 0, distinct: listed ?? facts.distinct };
  }
  return facts;
}

export function isNeverNull(expression: Expression, plan: Plan): boolean {
  return factsOf(expression, plan).nulls === 0;
}
