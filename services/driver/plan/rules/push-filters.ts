/**
 * SELECT * FROM trips t JOIN zones z ON t.zone = z.id WHERE z.name = 'Soho'
 *
 * Looks for the conditions of filters and joins, and moves each as near to its source as keeps the result the same.
 * None passes a limit, a sample or a user's function, or enters a side that an outer join pads with nulls or that a
 * nearest join ranks. One that may fail stays behind those written before it, and meets no row that it would not have.
 */
import { mayFail } from "../../../core/functions/catalog/properties.js";
import { type Computed, type Expression, isPassed, reference, substitute } from "../../../core/functions/expression.js";
import { idsOf, inlined, isOver, isWithin, mentions } from "../conditions/scope.js";
import { estimate } from "../estimate/estimate.js";
import type { Join, Plan, Union } from "../logical/plan.js";
import { mapInputs, measureOf, nearestOf, outputOf } from "../logical/walk.js";
import { isDependent } from "./correlation/outer-columns.js";
import { filtered, unique } from "./rewriting/build.js";
import { conditionsOf } from "./rewriting/logic.js";
import type { Rule } from "./rewriting/rule.js";

/** A column's expression is copied for each mention, so a chain of projections could double a condition each time. */
const MOST_NODES = 2000;

type Conditions = readonly Expression[];

export const pushFilters: Rule = (plan) => push(plan, []);

function push(plan: Plan, conditions: Conditions): Plan {
  if (plan.kind === "filter") return push(plan.input, [...plan.conditions, ...conditions]);
  if (plan.kind === "join") return intoJoin(plan, conditions);
  if (conditions.length === 0) return mapInputs(plan, (input) => push(input, []));
  if (plan.kind === "union") return intoUnion(plan, conditions);
  const values = valuesOf(plan.kind === "project" ? plan.columns : plan.kind === "aggregate" ? plan.keys : []);
  const [moved, kept] = divide(conditions, (condition) => passes(condition, plan, values));
  const below = moved.flatMap((condition) => conditionsOf(inlined(condition, values)));
  const node = mapInputs(plan, (input) => push(input, below));
  return filtered(node, plan.kind === "scan" ? kept.map((condition) => underOwnNames(condition, plan)) : kept);
}

function valuesOf(columns: readonly Computed[]): Map<number, Expression> {
  return new Map(columns.filter((one) => !isPassed(one)).map(({ column, expression }) => [column.id, expression]));
}

/** Above a join, a column may go by another name than its source gave it. */
function underOwnNames(condition: Expression, plan: Plan): Expression {
  return substitute(condition, (node) => {
    const own = node.kind === "column" && outputOf(plan).find(({ id, name }) => id === node.id && name !== node.name);
    return own ? { ...node, name: own.name } : undefined;
  });
}

function divide(conditions: Conditions, canMove: (condition: Expression) => boolean): [Conditions, Conditions] {
  const moved: Expression[] = [];
  const kept: Expression[] = [];
  for (const one of conditions) (canMove(one) && (kept.length === 0 || !mayFail(one)) ? moved : kept).push(one);
  return [moved, kept];
}

function sizeOf(expression: Expression): number {
  return expression.kind === "call" ? expression.args.reduce((total, arg) => total + sizeOf(arg), 1) : 1;
}

function passes(condition: Expression, plan: Plan, values: ReadonlyMap<number, Expression>): boolean {
  switch (plan.kind) {
    case "project":
      return !mentions(condition, values) || sizeOf(inlined(condition, values)) <= MOST_NODES;
    case "sort":
      return plan.limit === undefined;
    case "index":
      return true;
    case "aggregate":
      return plan.keys.length > 0 && isWithin(condition, new Set(plan.keys.map(({ column }) => column.id)));
    case "window":
      return isWithin(condition, new Set(plan.partitionBy.flatMap((key) => (key.kind === "column" ? key.id : []))));
    case "unnest":
      return isWithin(condition, idsOf(plan.input)) && !mayFail(condition);
    default:
      return false;
  }
}

function intoUnion(union: Union, conditions: Conditions): Plan {
  const [moved, kept] = divide(conditions, (condition) => isWithin(condition, idsOf(union)));
  const inputs = union.inputs.map(({ plan, columns }) => {
    const values = new Map(union.columns.map(({ id }, i) => [id, reference(columns[i])]));
    const own = moved.map((condition) => inlined(condition, values));
    return { plan: push(plan, own), columns };
  });
  return filtered({ ...union, inputs }, kept);
}

type Place = "left" | "right" | "join" | "above";

function intoJoin(join: Join, conditions: Conditions): Plan {
  const { how } = join;
  const placed: Record<Place, Expression[]> = { left: [], right: [], join: [], above: [] };
  const isLateral = isDependent(join);
  const isSymmetric = how === "inner" && !nearestOf(join) && !isLateral;
  const made = new Set([join.mark?.id, measureOf(join)?.id]);

  /** A column of neither side belongs to a query further out, and is a constant here. */
  function sideOf(condition: Expression, allowed: Record<"left" | "right", boolean>): Place | undefined {
    if (mentions(condition, made)) return undefined;
    const side = mentions(condition, idsOf(join.right)) || !allowed.left ? "right" : "left";
    if (!allowed[side] || (side === "right" && mentions(condition, idsOf(join.left)))) return undefined;
    // Inside an outer join's right side, it could not be lifted out of its subquery again.
    if (side === "right" && !isSymmetric && !isOver(condition, idsOf(join.right))) return undefined;
    return keepsStoredIndex(join, side) ? undefined : side;
  }
  const matchesAll = (): boolean => !join.spatial && join.keys.length + placed.join.length === 0;

  // The join's own conditions may drop rows only from a side whose unmatched rows it does not give.
  const own = {
    left: how === "inner" || how === "semi" || how === "right",
    right: how !== "right" && how !== "full" && !isLateral,
  };
  for (const condition of join.conditions) {
    const isSafe = !mayFail(condition) || (matchesAll() && !isLateral);
    placed[(isSafe && sideOf(condition, own)) || "join"].push(condition);
  }
  const keepsLeft = how === "left" || how === "mark" || how === "single";
  const outer = { left: how !== "right" && how !== "full", right: isSymmetric || how === "right" };
  for (const condition of conditions) {
    const seesSameRows = keepsLeft || how === "right" || (isSymmetric && matchesAll());
    const isSafe = !mayFail(condition) || (seesSameRows && placed.above.length === 0);
    const canJoin = isSymmetric && !mentions(condition, made) && (placed.above.length === 0 || !mayFail(condition));
    placed[(isSafe && sideOf(condition, outer)) || (canJoin ? "join" : "above")].push(condition);
  }
  const [left, right] = [push(join.left, placed.left), push(join.right, placed.right)];
  return filtered({ ...join, left, right, conditions: unique(placed.join) }, placed.above);
}

/** A stored table that is the build side of a spatial join brings its index, which a filter would make useless. */
function keepsStoredIndex(join: Join, side: "left" | "right"): boolean {
  if (!join.spatial || !isStored(join[side])) return false;
  if (nearestOf(join)) return false;
  const [left, right] = [estimate(join.left).bytes, estimate(join.right).bytes];
  return side === "right" ? right <= left : left < right;
}

function isStored(plan: Plan): boolean {
  if (plan.kind === "project") return plan.columns.every(isPassed) && isStored(plan.input);
  return plan.kind === "scan" && plan.table.origin.kind === "stored";
}
