/** The order in which the rules run. */
import type { Column } from "../../../core/columns/schema.js";
import type { Plan } from "../logical/plan.js";
import { outputOf } from "../logical/walk.js";
import { anyToExists } from "../rules/any-to-exists.js";
import { deriveFilters } from "../rules/derive-filters.js";
import { dropAliases } from "../rules/drop-aliases.js";
import { dropSorts } from "../rules/drop-sorts.js";
import { findKeys } from "../rules/find-keys.js";
import { findNearest } from "../rules/find-nearest.js";
import { findSpatial } from "../rules/find-spatial.js";
import { inlineShared } from "../rules/inline-shared.js";
import { leftToAnti } from "../rules/left-to-anti.js";
import { lowerAny } from "../rules/lower-any.js";
import { markToSemi } from "../rules/mark-to-semi.js";
import { mergeProjections } from "../rules/merge-projections.js";
import { isUnion, mergeUnions } from "../rules/merge-unions.js";
import { orderConditions } from "../rules/order-conditions.js";
import { orderJoins } from "../rules/order-joins.js";
import { outerToInner } from "../rules/outer-to-inner.js";
import { narrowRows, pruneColumns } from "../rules/prune-columns.js";
import { pushFilters } from "../rules/push-filters.js";
import { pushLimits } from "../rules/push-limits.js";
import { pushSemiJoins } from "../rules/push-semi-joins.js";
import { readInScans } from "../rules/read-in-scans.js";
import { removeCorrelation } from "../rules/remove-correlation.js";
import { reuseJoinValues } from "../rules/reuse-join-values.js";
import { definitionsIn, mapDefinitions } from "../rules/rewriting/definitions.js";
import { nodesOf, type Rule } from "../rules/rewriting/rule.js";
import { shareExpressions } from "../rules/share-expressions.js";
import { shrinkSubqueries } from "../rules/shrink-subqueries.js";
import { simplify } from "../rules/simplify.js";
import { singleToLeft } from "../rules/single-to-left.js";
import { skipSplits } from "../rules/skip-splits.js";
import { splitDistinct } from "../rules/split-distinct.js";
import { isDbscan, spreadClusters } from "../rules/spread-clusters.js";

function inOrder(...rules: Rule[]): Rule {
  return (plan, needed) => rules.reduce((rewritten, rule) => rule(rewritten, needed), plan);
}

/** Runs the rules on each definition, and then on the plan. A definition that one of them makes is not revisited. */
function throughout(...rules: Rule[]): Rule {
  const rule = inOrder(...rules);
  return (plan, needed) =>
    rule(
      mapDefinitions(plan, (definition) => rule(definition, outputOf(definition))),
      needed,
    );
}

/** Spares a simple plan the rules that have nothing to do in it. */
function ifAny(test: (node: Plan) => boolean, ...rules: Rule[]): Rule {
  const rule = inOrder(...rules);
  return (plan, needed) => {
    const roots = [plan, ...[...definitionsIn(plan).values()].map(({ definition }) => definition)];
    return roots.some((root) => nodesOf(root).some(test)) ? rule(plan, needed) : plan;
  };
}

const isJoin = (node: Plan): boolean => node.kind === "join";

const isSubquery = (node: Plan): boolean =>
  node.kind === "join" && (!!node.lateral || node.how === "mark" || node.how === "single");

/** What would bring all its rows to one task. */
const gathersShapes = (node: Plan): boolean =>
  node.kind === "window" ? node.calls.some(isDbscan) : node.kind === "aggregate" && node.calls.some(isUnion);

/** These give some of SQL its meaning: no operator can run what they remove. */
const REQUIRED = inOrder(throughout(findNearest, singleToLeft, removeCorrelation), throughout(lowerAny));

const ALL = inOrder(
  inlineShared,
  throughout(findNearest, simplify, readInScans),
  // Filters go down first, as the outer side of a subquery may come to be shared, and then none can enter it.
  ifAny(
    isSubquery,
    throughout(singleToLeft, anyToExists, outerToInner, pushFilters, markToSemi, removeCorrelation),
    throughout(lowerAny),
    inlineShared,
    throughout(simplify, readInScans, singleToLeft),
  ),
  throughout(dropAliases, outerToInner, pushFilters),
  ifAny(isJoin, throughout(markToSemi, leftToAnti, deriveFilters, pushFilters, shrinkSubqueries)),
  pruneColumns,
  ifAny(gathersShapes, throughout(spreadClusters, mergeUnions), inlineShared, pruneColumns),
  throughout(
    skipSplits,
    dropSorts,
    splitDistinct,
    ifAny(isJoin, pushSemiJoins, orderJoins, findKeys, findSpatial),
    mergeProjections,
    reuseJoinValues,
    pushLimits,
    mergeProjections,
    orderConditions,
    shareExpressions,
  ),
  narrowRows,
);

/** A plan with the same rows, which has the `needed` columns and may have others. */
export function optimize(
  plan: Plan,
  needed: readonly Column[],
  options: { readonly unoptimized?: boolean } = {},
): Plan {
  return (options.unoptimized ? REQUIRED : ALL)(plan, needed);
}
