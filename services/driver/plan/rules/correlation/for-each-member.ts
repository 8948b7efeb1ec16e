/**
 * Answers any subquery for all the members of a domain at once, after Neumann and Kemper's general unnesting.
 *
 * The domain is joined in where the subquery stops naming outer columns. Each operator above that works within one
 * member: it groups, partitions or matches by the member's identity too.
 */
import { type Computed, call, columnsOf, type Expression, reference } from "../../../../core/functions/expression.js";
import { inlined } from "../../conditions/scope.js";
import { type Aggregate, type Join, type Limit, newColumn, type Plan, type Union } from "../../logical/plan.js";
import { outputOf } from "../../logical/walk.js";
import { alsoPassing, computed, extended, joined } from "../rewriting/build.js";
import { withOrder } from "../rewriting/row-order.js";
import { rewriteExpressions, withInputs } from "../rewriting/rule.js";
import { type Domain, sameMember, type Tagged } from "./domain.js";
import { totalsOf } from "./one-row.js";
import { isCorrelated, isDependent, rebound } from "./outer-columns.js";
import { pulledJoin } from "./pulled-join.js";
import { limitEach } from "./rank.js";

export function forEachMember(plan: Plan, domain: Domain): Tagged {
  if (!isCorrelated(plan, domain.outer) || plan.kind === "scan" || plan.kind === "values" || plan.kind === "shared") {
    const members = domain.members();
    const isUnit = plan.kind === "values" && plan.rows.length === 1 && plan.columns.length === 0;
    return isUnit ? members : { ...members, plan: joined("inner", members.plan, plan) };
  }
  if (plan.kind === "join") return joinEach(plan, domain);
  if (plan.kind === "aggregate") return aggregateEach(plan, domain);
  if (plan.kind === "union") return unionEach(plan, domain);
  if (plan.kind === "limit") return firstOfEach(plan, domain);
  if (plan.kind === "sort") {
    if (plan.limit === undefined) return forEachMember(plan.input, domain);
    return firstOfEach({ kind: "limit", input: { ...plan, limit: undefined }, count: plan.limit, offset: 0 }, domain);
  }
  const below = forEachMember(plan.input, domain);
  const node = bound(withInputs(plan, [below.plan]), below);
  if (node.kind === "window")
    return { ...below, plan: { ...node, partitionBy: [...below.identity, ...node.partitionBy] } };
  if (node.kind !== "project") return { ...below, plan: node };
  const columns = alsoPassing(node.columns, below.plan, tagsOf(below).flatMap(columnsOf));
  return { ...below, plan: { ...node, columns } };
}

function bound(node: Plan, { values }: Tagged): Plan {
  return rewriteExpressions(node, (expression) => inlined(expression, values));
}

function tagsOf({ identity, values }: Tagged): Expression[] {
  return [...identity, ...values.values()];
}

/** The reverse of `tagsOf`. */
function retagged(plan: Plan, like: Tagged, tags: readonly Expression[]): Tagged {
  const values = new Map([...like.values.keys()].map((id, i) => [id, tags[like.identity.length + i]]));
  return { plan, identity: tags.slice(0, like.identity.length), values };
}

const references = (made: readonly Computed[]): Expression[] => made.map(({ column }) => reference(column));

/** The groups that have rows, for each member. They have its identity, and not its values. */
export function groupsForEach(aggregate: Aggregate, domain: Domain): Omit<Tagged, "values"> {
  const below = forEachMember(aggregate.input, domain);
  const member = below.identity.map((one) => computed("member", one));
  const plan = bound({ ...aggregate, input: below.plan, keys: [...member, ...aggregate.keys] }, below);
  return { plan, identity: references(member) };
}

function aggregateEach(aggregate: Aggregate, domain: Domain): Tagged {
  const totals = aggregate.keys.length === 0 ? totalsOf(aggregate) : undefined;
  const groups = groupsForEach(totals?.source ?? aggregate, domain);
  if (!totals && domain.isByValue)
    return { ...groups, values: new Map([...domain.outer].map((id, i) => [id, groups.identity[i]])) };
  const members = domain.members();
  const plan = { ...joined(totals ? "left" : "inner", members.plan, groups.plan), keys: sameMember(members, groups) };
  if (!totals) return { ...members, plan };
  const results = outputOf(aggregate).map((column) => ({
    column,
    expression: inlined(reference(column), totals.values),
  }));
  return { ...members, plan: extended(plan, results) };
}

function firstOfEach(limit: Limit, domain: Domain): Tagged {
  const members = domain.members();
  const direct = pulledJoin({ ...joined("inner", members.plan, rebound(limit, members.values)), lateral: true });
  if (direct) return { ...members, plan: direct };
  const ordered = withOrder(limit.input);
  const below = forEachMember(ordered.plan, domain);
  const keys = ordered.keys.map((key) => ({ ...key, expression: inlined(key.expression, below.values) }));
  return { ...below, plan: limitEach(limit, below.plan, below.identity, keys) };
}

function unionEach(union: Union, domain: Domain): Tagged {
  const branches = union.inputs.map(({ plan }) => forEachMember(plan, domain));
  const inputs = branches.map((branch, i) => {
    const tags = tagsOf(branch).map((one) => computed("member", one));
    return {
      plan: extended(branch.plan, tags),
      columns: [...union.inputs[i].columns, ...tags.map((tag) => tag.column)],
    };
  });
  const added = inputs[0].columns.slice(union.columns.length).map((column) => newColumn(column.name, column));
  return retagged({ ...union, columns: [...union.columns, ...added], inputs }, branches[0], added.map(reference));
}

function joinEach(join: Join, domain: Domain): Tagged {
  if (join.how === "full") return fullJoinEach(join, domain);
  const isSymmetric = join.how === "inner" && !join.spatial && !isDependent(join);
  const isRightCorrelated = isCorrelated(join.right, domain.outer);
  if (join.how === "right" || (isSymmetric && isRightCorrelated && !isCorrelated(join.left, domain.outer))) {
    const keys = join.keys.map((key) => ({ ...key, left: key.right, right: key.left }));
    const how = join.how === "right" ? "left" : join.how;
    return joinEach({ ...join, how, left: join.right, right: join.left, keys, lateral: false }, domain);
  }
  // The right side now depends on the left, which has the outer values. That is a smaller case of the same problem.
  const left = forEachMember(join.left, domain);
  const right = rebound(join.right, left.values);
  return {
    ...left,
    plan: bound({ ...join, left: left.plan, right, lateral: join.lateral || isRightCorrelated }, left),
  };
}

function fullJoinEach(join: Join, domain: Domain): Tagged {
  const [left, right] = [forEachMember(join.left, domain), forEachMember(join.right, domain)];
  const keys = [...sameMember(left, right), ...join.keys];
  const plan = bound({ ...join, left: left.plan, right: right.plan, keys, lateral: false }, left);
  const others = tagsOf(right);
  const tags = tagsOf(left).map((one, i) => computed("member", call("coalesce", one, [one, others[i]])));
  return retagged(extended(plan, tags), left, references(tags));
}
