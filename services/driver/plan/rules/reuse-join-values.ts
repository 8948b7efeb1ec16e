/**
 * SELECT avg(ST_Distance(p.geometry, b.geometry)) FROM pickups p JOIN buildings b ON ST_KNN(p.geometry, b.geometry, 5)
 *
 * Looks above a join for what the join computes anyway: the distance that it measures, or an expression that is one of
 * its keys or geometries. That becomes a column, and takes the expression's place. In a row that an outer join pads,
 * the column is null, so it stands only for an expression that is null there too.
 */
import { type Computed, type Expression, keyOf, reference, substitute } from "../../../core/functions/expression.js";
import { isNullWith } from "../conditions/nulls.js";
import { idsOf } from "../conditions/scope.js";
import { distanceCall, distanceOf, surfaceText } from "../conditions/spatial.js";
import { type Join, newColumn, type Plan } from "../logical/plan.js";
import { inputsOf, measureOf } from "../logical/walk.js";
import { alsoPassing, extended, kept, unique } from "./rewriting/build.js";
import { expressionsOf, nodesOf, type Rule, rewriteExpressions, withInputs } from "./rewriting/rule.js";

/** A plan, and the expressions that some of its columns are known to hold. */
interface Offering {
  readonly plan: Plan;
  readonly offers: readonly Computed[];
}

/** How often the plan has each call. */
type Counts = ReadonlyMap<string, number>;

export const reuseJoinValues: Rule = (plan) => {
  const nodes = nodesOf(plan);
  if (!nodes.some((node) => node.kind === "join")) return plan;
  const counts = new Map<string, number>();
  const count = (expression: Expression): void => {
    if (expression.kind !== "call") return;
    counts.set(valueKey(expression), (counts.get(valueKey(expression)) ?? 0) + 1);
    expression.args.forEach(count);
  };
  nodes.flatMap(expressionsOf).forEach(count);
  return reuse(plan, counts).plan;
};

/** As `keyOf`, but the same for a distance however it is written. */
function valueKey(expression: Expression): string {
  const distance = distanceOf(expression);
  if (!distance) return keyOf(expression);
  return `${surfaceText(distance)}(${[keyOf(distance.a), keyOf(distance.b)].sort()})`;
}

function replaced(node: Plan, offers: readonly Computed[]): Plan {
  if (offers.length === 0) return node;
  const columns = new Map(offers.map(({ column, expression }) => [valueKey(expression), reference(column)]));
  return rewriteExpressions(node, (expression) =>
    substitute(expression, (part) => (part.kind === "call" ? columns.get(valueKey(part)) : undefined)),
  );
}

function reuse(plan: Plan, counts: Counts): Offering {
  const inputs = inputsOf(plan).map((input) => reuse(input, counts));
  const node = withInputs(
    plan,
    inputs.map((input) => input.plan),
  );
  const offers = inputs.flatMap((input) => input.offers);
  if (node.kind === "join") return atJoin(node, offers, counts);
  const own = replaced(node, offers);
  if (own.kind !== "project" || offers.length === 0)
    return { plan: own, offers: offers.filter(({ column }) => idsOf(own).has(column.id)) };
  const offered = offers.map(({ column }) => column);
  return { plan: { ...own, columns: alsoPassing(own.columns, own.input, offered) }, offers };
}

function atJoin(written: Join, below: readonly Computed[], counts: Counts): Offering {
  const { how, keys, spatial } = written;
  const known = new Set(below.map(({ expression }) => valueKey(expression)));
  const repeatedOn = (side: "left" | "right"): Computed[] =>
    unique([...keys, ...(spatial ? [spatial] : [])].map((pair) => pair[side]))
      .filter((one) => one.kind === "call" && (counts.get(valueKey(one)) ?? 0) > 1 && !known.has(valueKey(one)))
      .map(kept);
  const [onLeft, onRight] = [repeatedOn("left"), repeatedOn("right")];
  const [left, right] = [extended(written.left, onLeft), extended(written.right, onRight)];
  const all = [...below, ...onLeft, ...onRight];

  const padsLeft = how === "right" || how === "full";
  const padsRight = how === "left" || how === "full" || how === "single";
  const survives = (expression: Expression, side: Plan): boolean =>
    !(side === left ? padsLeft : padsRight) || isNullWith(expression, idsOf(side));
  const measure = measuredBy(written);
  const isUsable =
    measure &&
    counts.has(valueKey(measure.expression)) &&
    [left, right].every((side) => survives(measure.expression, side));
  const join: Join =
    isUsable && spatial?.test.kind === "distance"
      ? { ...written, left, right, spatial: { ...spatial, test: { ...spatial.test, measure: measure.column } } }
      : { ...written, left, right };
  const plan = replaced(join, all);
  const offers = all.filter(
    ({ column, expression }) =>
      idsOf(plan).has(column.id) && survives(expression, idsOf(left).has(column.id) ? left : right),
  );
  return { plan, offers: isUsable ? [...offers, measure] : offers };
}

function measuredBy(join: Join): Computed | undefined {
  const { spatial, how } = join;
  if (spatial?.test.kind !== "distance" || spatial.test.heights) return undefined;
  if (how === "semi" || how === "anti" || how === "mark") return undefined;
  const expression = distanceCall({ ...spatial.test, a: spatial.left, b: spatial.right });
  return { column: measureOf(join) ?? newColumn("distance", expression), expression };
}
