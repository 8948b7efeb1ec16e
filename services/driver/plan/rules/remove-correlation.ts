/**
 * SELECT (SELECT count(*) FROM trips t WHERE t.zone = z.id) FROM zones z
 *
 * Looks for a lateral join, and makes it an ordinary one, so that no subquery runs once a row. The direct forms come
 * first. The general one answers the subquery once for each member of a domain, and joins the answers back by their
 * member. It is safe because a subquery's rows depend on nothing but the outer values that it names.
 *
 * The outermost join goes first, so that the rows which become a domain name no outer column themselves.
 */
import { idsOf } from "../conditions/scope.js";
import { rowsOf } from "../estimate/estimate.js";
import type { Aggregate, Join, Plan } from "../logical/plan.js";
import { mapInputs, outputOf } from "../logical/walk.js";
import { domainOf, sameMember } from "./correlation/domain.js";
import { forEachMember, groupsForEach } from "./correlation/for-each-member.js";
import { joinOneRow, oneRowOf } from "./correlation/one-row.js";
import { isDependent, outerColumnsOf } from "./correlation/outer-columns.js";
import { pullGroups } from "./correlation/pull-up.js";
import { pulledJoin } from "./correlation/pulled-join.js";
import { alsoPassing, filtered, joined } from "./rewriting/build.js";
import { type Rule, withInputs } from "./rewriting/rule.js";

/** It pays to aggregate for the outer values alone where there are many groups, and this many times fewer of those. */
const FEWER = 4;
const MANY_GROUPS = 1000;

export const removeCorrelation: Rule = remove;

function remove(plan: Plan): Plan {
  if (plan.kind !== "join" || !plan.lateral) return mapInputs(plan, remove);
  if (!isDependent(plan)) return mapInputs({ ...plan, lateral: false }, remove);
  const join = { ...withoutNeedlessWork(plan), left: remove(plan.left) };
  return remove(independent(join));
}

function independent(join: Join): Plan {
  if (!isDependent(join)) return { ...join, lateral: false };
  const isBare = !join.spatial && join.keys.length === 0;
  const row = isBare ? oneRowOf(join.right) : undefined;
  if (row) return joinOneRow(join, row, row.source ? withTotals(join.left, row.source) : join.left);
  const grafted = isBare && join.how === "inner" ? graft(join.right, join.left) : undefined;
  return grafted ? filtered(grafted, join.conditions) : (pulledJoin(join) ?? throughDomain(join));
}

/** `EXISTS` asks only whether there is a row. */
function withoutNeedlessWork(join: Join): Join {
  const { how, right, test, conditions, keys, spatial } = join;
  const asksForAny = (how === "semi" || how === "anti" || how === "mark") && !test && !spatial;
  if (!asksForAny || conditions.length + keys.length > 0) return join;
  const keepsAny =
    right.kind === "project" ||
    (right.kind === "sort" && right.limit !== 0) ||
    (right.kind === "limit" && right.count > 0 && right.offset === 0) ||
    (right.kind === "aggregate" && right.keys.length > 0);
  return keepsAny ? withoutNeedlessWork({ ...join, right: right.input }) : join;
}

/** Each left row with the results of its group, which are null if it has none. */
function withTotals(left: Plan, aggregate: Aggregate): Plan {
  const pulled = pullGroups(aggregate, idsOf(left));
  if (pulled && rowsOf(pulled.plan) < Math.max(MANY_GROUPS, FEWER * rowsOf(left)))
    return joined("left", left, pulled.plan, pulled.conditions);
  const domain = domainOf(left, outerColumnsOf(aggregate, idsOf(left)));
  const groups = groupsForEach(aggregate, domain);
  return { ...joined("left", domain.rows.plan, groups.plan), keys: sameMember(domain.rows, groups) };
}

/** A subquery that reads no table, such as an `unnest` of an outer list, can work on the outer rows themselves. */
function graft(plan: Plan, left: Plan): Plan | undefined {
  if (plan.kind === "values") return plan.rows.length === 1 && plan.columns.length === 0 ? left : undefined;
  if (plan.kind !== "project" && plan.kind !== "filter" && plan.kind !== "unnest") return undefined;
  const input = graft(plan.input, left);
  if (!input || plan.kind !== "project") return input && withInputs(plan, [input]);
  return { ...plan, input, columns: alsoPassing(plan.columns, input, outputOf(left)) };
}

function throughDomain(join: Join): Plan {
  const domain = domainOf(join.left, outerColumnsOf(join.right, idsOf(join.left)));
  const answers = forEachMember(join.right, domain);
  const keys = [...sameMember(domain.rows, answers), ...join.keys];
  return { ...join, left: domain.rows.plan, right: answers.plan, keys, lateral: false };
}
