/**
 * SELECT * FROM airports a JOIN airports b ON ST_KNN(a.geometry, b.geometry, 1) AND a.id <> b.id
 *
 * Looks for `ST_KNN` among the conditions of a join or of a `WHERE`, and makes a nearest join of it. This is what the
 * call means, and no mere speed-up: the conditions beside it apply before the rank, and those above it after. So the
 * rule runs before any that moves a condition.
 */
import { usageError } from "../../../core/errors.js";
import type { Call, Expression } from "../../../core/functions/expression.js";
import { conjunctsOf } from "../../../core/functions/expression.js";
import { contains, idsOf, isConstant, mentions } from "../conditions/scope.js";
import type { Join, Plan } from "../logical/plan.js";
import { mapInputs } from "../logical/walk.js";
import { isCorrelated } from "./correlation/outer-columns.js";
import { filtered, joined, ONE_ROW } from "./rewriting/build.js";
import { simplified } from "./rewriting/logic.js";
import { nearestCondition } from "./rewriting/nearest.js";
import { withOrder } from "./rewriting/row-order.js";
import { expressionsOf, nodesOf, type Rule } from "./rewriting/rule.js";

const EXAMPLE = "as in a JOIN b ON ST_KNN(a.geometry, b.geometry, 5)";

/** A `FROM` and its `WHERE`, taken apart. */
interface Block {
  readonly tables: readonly Plan[];
  /** The joins that add to their rows one by one, such as those of subqueries. Their left sides mean nothing. */
  readonly additions: readonly Join[];
  readonly conditions: readonly Expression[];
}

const isKnn = (expression: Expression): expression is Call =>
  expression.kind === "call" && (expression.name === "st_knn" || expression.name === "geography_knn");

const hasKnn = (plan: Plan): boolean =>
  nodesOf(plan).some((node) => expressionsOf(node).some((expression) => contains(expression, isKnn)));

const knnsOf = (conditions: readonly Expression[]): Call[] => conditions.flatMap(conjunctsOf).filter(isKnn);

export const findNearest: Rule = (plan) => {
  if (!hasKnn(plan)) return plan;
  const found = find(plan);
  if (!hasKnn(found)) return found;
  throw usageError(
    `ST_KNN is the condition of a join, ${EXAMPLE}. It may stand once in an ON, or in a WHERE, joined to other conditions by AND only.`,
  );
};

function find(plan: Plan): Plan {
  const knns = plan.kind === "filter" ? knnsInWhere(plan) : [];
  if (knns.length > 0) {
    const strategy = nodesOf(plan).find((node) => node.kind === "join")?.strategy;
    return assemble(blockOf(plan, knns), strategy);
  }
  const node = mapInputs(plan, find);
  return node.kind === "join" && knnsOf(node.conditions).length > 0 ? fromOn(node) : node;
}

/** One `WHERE` is several filters where it has subqueries. */
function knnsInWhere(plan: Plan): Call[] {
  if (plan.kind === "filter") return [...knnsInWhere(plan.input), ...knnsOf(plan.conditions)];
  return plan.kind === "join" && (plan.how === "mark" || plan.how === "single") ? knnsInWhere(plan.left) : [];
}

function fromOn(join: Join): Join {
  const conditions = join.conditions.flatMap(conjunctsOf);
  const [knn] = knnsOf(conditions);
  const [a, b] = knn.args;
  const [left, right] = [idsOf(join.left), idsOf(join.right)];
  const isSwapped = mentions(b, left);
  const [own, other] = isSwapped ? [right, left] : [left, right];
  if (mentions(a, other) || mentions(b, own) || !mentions(b, other)) throw needsTwoSides();
  if (join.spatial || (isSwapped && isCorrelated(join.right, left))) throw needsTwoSides();
  if (join.how !== "inner" && join.how !== (isSwapped ? "right" : "left")) {
    throw usageError(
      "ST_KNN finds neighbours for the rows of its first argument, so an outer join can keep only that side. Swap the arguments, or use an inner join.",
    );
  }
  const sides = isSwapped ? { left: join.right, right: join.left } : {};
  const keys = join.keys.map((key) => (isSwapped ? { ...key, left: key.right, right: key.left } : key));
  const how = join.how === "inner" ? "inner" : "left";
  return ranked({ ...join, ...sides, how, keys, conditions: conditions.filter((one) => one !== knn) }, knn);
}

function needsTwoSides(): Error {
  return usageError(`ST_KNN needs its two geometries from the two sides of a join, ${EXAMPLE}.`);
}

function ranked(join: Join, { name, args: [a, b, ...options] }: Call): Join {
  const [count, sphere = false] = options.map(simplified).map((one) => (one.kind === "literal" ? one.value : null));
  if (typeof count !== "number" || !Number.isInteger(count) || count < 1 || count >= 2 ** 31)
    throw usageError(`ST_KNN needs a constant whole number of neighbours, from 1 to 2147483647, ${EXAMPLE}.`);
  if (typeof sphere !== "boolean")
    throw usageError("The fourth argument of ST_KNN is a constant: true for the sphere, or false for the plane.");
  const ellipsoid = name === "geography_knn";
  const { plan: right, keys } = withOrder(join.right);
  return { ...join, right, spatial: nearestCondition({ a, b, sphere: sphere || ellipsoid, ellipsoid }, count, keys) };
}

function blockOf(plan: Plan, knns: readonly Call[]): Block {
  if (plan.kind === "filter") {
    const below = blockOf(plan.input, knns);
    return { ...below, conditions: [...below.conditions, ...plan.conditions.flatMap(conjunctsOf)] };
  }
  if (plan.kind === "join" && !plan.spatial && plan.keys.length === 0 && knnsOf(plan.conditions).length === 0) {
    if (plan.how === "inner" && !isCorrelated(plan.right, idsOf(plan.left))) {
      const [left, right] = [blockOf(plan.left, knns), blockOf(plan.right, knns)];
      return {
        tables: [...left.tables, ...right.tables],
        additions: [...left.additions, ...right.additions],
        conditions: [...left.conditions, ...right.conditions, ...plan.conditions.flatMap(conjunctsOf)],
      };
    }
    const hasBoth = ({ args }: Call): boolean => args.slice(0, 2).every((arg) => mentions(arg, idsOf(plan.left)));
    const isSubquery = plan.how === "mark" || plan.how === "single";
    if (isSubquery || (plan.how !== "right" && plan.how !== "full" && knns.some(hasBoth))) {
      const below = blockOf(plan.left, knns);
      return { ...below, additions: [...below.additions, { ...plan, right: find(plan.right) }] };
    }
  }
  return { tables: [find(plan)], additions: [], conditions: [] };
}

function assemble(block: Block, strategy: Join["strategy"]): Plan {
  const { tables, additions, conditions } = block;
  const knns = conditions.filter(isKnn);
  if (knns.length === 0) {
    const from = tables.length > 0 ? tables.reduce((left, right) => joined("inner", left, right)) : ONE_ROW;
    const added = additions.reduce((left: Plan, addition): Plan => ({ ...addition, left }), from);
    return filtered(added, conditions);
  }
  // In a chain of them, the last to run is one whose neighbours have none of their own.
  const tablesIn = (one: Expression): Plan[] => tables.filter((table) => mentions(one, idsOf(table)));
  const isEnd = ({ args }: Call): boolean =>
    !knns.some((other) => tablesIn(other.args[0]).some((table) => tablesIn(args[1]).includes(table)));
  const knn = knns.findLast(isEnd) ?? knns[0];
  const [own, wanted] = [tablesIn(knn.args[0]), tablesIn(knn.args[1])];
  if (wanted.length === 0 || wanted.some((table) => own.includes(table))) throw needsTwoSides();
  if (own.length === 0 && !isConstant(knn.args[0])) throw needsTwoSides();

  const others = conditions.filter((one) => one !== knn);
  const links = others.map(tablesIn);
  const [nearOwn, nearWanted] = [reached(own, wanted, links), reached(wanted, own, links)];
  const candidates = tables.filter((table) => nearWanted.has(table) && !nearOwn.has(table));
  const [left, right, between] = divide({ ...block, conditions: others }, candidates);
  return ranked({ ...joined("inner", assemble(left, strategy), assemble(right, strategy), between), strategy }, knn);
}

/** The tables that conditions link with `start`, by a way that passes none of `barred`. */
function reached(start: readonly Plan[], barred: readonly Plan[], links: readonly Plan[][]): Set<Plan> {
  const found = new Set(start);
  for (const table of found) {
    const linked = links.filter((link) => link.includes(table)).flat();
    for (const other of linked) if (!barred.includes(other)) found.add(other);
  }
  return found;
}

/** The two sides of the join, of which the right has these tables, and the conditions that name both. */
function divide(block: Block, candidates: readonly Plan[]): [Block, Block, Expression[]] {
  const side = (tables: readonly Plan[]) => {
    const additions: Join[] = [];
    const conditions: Expression[] = [];
    return { tables, additions, conditions, ids: new Set(tables.flatMap((table) => [...idsOf(table)])) };
  };
  const [left, right] = [side(block.tables.filter((table) => !candidates.includes(table))), side(candidates)];
  for (const addition of block.additions) {
    const names = ({ ids }: typeof left): boolean => isCorrelated({ ...addition, left: ONE_ROW }, ids);
    if (names(left) && names(right)) {
      throw usageError(
        "A subquery or an outer join beside ST_KNN cannot name both of its sides. Put ST_KNN in an ON, and the other condition applies after the rank.",
      );
    }
    const taker = names(right) ? right : left;
    taker.additions.push(addition);
    for (const id of idsOf({ ...addition, left: ONE_ROW })) taker.ids.add(id);
  }
  const between: Expression[] = [];
  for (const condition of block.conditions) {
    const [inLeft, inRight] = [mentions(condition, left.ids), mentions(condition, right.ids)];
    (inLeft && inRight ? between : inRight ? right.conditions : left.conditions).push(condition);
  }
  return [left, right, between];
}
