/** Checks the plan that the command's flags or the SDK's methods built, field by field, and binds it. */

import type { Column } from "../../../core/columns/schema.js";
import { parseCrs } from "../../../core/crs/resolve.js";
import { GeoshardError, usageError } from "../../../core/errors.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Plan } from "../../plan/logical/plan.js";
import { labelOf } from "../../plan/logical/walk.js";
import { orderColumns, type Relation, scanOf } from "../context/relation.js";
import type { Sources } from "../context/sources.js";
import { converted, withSystem } from "../context/systems.js";
import { bindApply } from "./bind-apply.js";
import { bindJoin } from "./bind-join.js";
import { bindQuery, hasHeights } from "./bind-query.js";
import { checkBox, checkIndexOptions, geometryOf } from "./checks.js";

const MOST_JOINS = 250;

export interface MethodContext {
  readonly sources: Sources;
  bindSql(sql: wire.Sql, heights: boolean): Promise<Relation>;
}

/** `heights` is whether a step above this one works in three dimensions. */
export async function bindMethods(plan: wire.Plan | null, heights: boolean, context: MethodContext): Promise<Relation> {
  const { sources } = context;
  await sources.effort.pace();
  if (plan?.cache) return scanOf(await sources.cached(plan.cache));
  if (plan?.read) return scanOf(await sources.files(plan.read, heights));
  if (plan?.dataset !== undefined) return scanOf(await sources.stored(plan.dataset));
  if (plan?.sql) return context.bindSql(plan.sql, heights);
  if (plan?.join) {
    if (joinsIn(plan) > MOST_JOINS)
      throw usageError(`The plan has over ${MOST_JOINS} joins. Save or cache a part of it first.`);
    const sides = [bindMethods(plan.join.left, heights, context), bindMethods(plan.join.right, false, context)];
    const [left, right] = await Promise.all(sides);
    await sources.effort.pace();
    return bindJoin(plan.join, left, right, sources);
  }
  const { index, range, query, project, aggregate, sort, limit, filter, apply, sample, transform } = plan ?? {};
  const unary =
    index ?? range ?? query ?? project ?? aggregate ?? sort ?? limit ?? filter ?? apply ?? sample ?? transform;
  if (apply && !sources.allowCode)
    throw new GeoshardError(
      "forbidden",
      "This cluster does not run user code. Start it with --allow-code, or use SQL expressions.",
    );
  if (!unary)
    throw usageError(
      "The plan, or the input of one of its steps, is empty or of a kind that this driver does not know.",
    );
  const hasZ = index?.options?.dimensions === 3 || range?.box.length === 6 || (query ? hasHeights(query) : false);
  const relation = await bindMethods(unary.input, heights || hasZ, context);
  await sources.effort.pace();
  const input = relation.plan;
  const over = (node: Plan): Relation => ({ ...relation, plan: node });
  if (limit) return over({ kind: "limit", input, count: Number(limit.count), offset: 0 });
  if (index)
    return over({
      kind: "index",
      input,
      geometry: geometryOf(relation, "be indexed"),
      options: checkIndexOptions(index.options),
    });
  if (query) return bindQuery(query, relation, sources);
  if (range) {
    const geometry = geometryOf(relation, "be searched");
    return over({
      kind: "box-filter",
      input,
      geometry,
      ...checkBox(range.box, geometry.crs ?? null),
      text: `the box ${range.box.join(",")}`,
    });
  }
  if (transform) return bindTransform(transform.crs, relation);
  if (apply) return withSystem(bindApply(apply, relation));
  if (sample) {
    const { fraction, seed } = sample;
    if (!(fraction >= 0 && fraction <= 1)) throw usageError(`A sample's fraction is from 0 to 1, not ${fraction}.`);
    return over({ kind: "sample", input, by: drawnFrom(relation), fraction, seed });
  }
  // A plan with no expressions starts faster without the functions and their binder.
  const { bindAggregate, bindFilter, bindProject, bindSort } = await import("./bind-expressions.js");
  if (sort) return bindSort(sort.keys, relation, sources);
  if (project) return withSystem(await bindProject(project.columns, relation, sources));
  if (aggregate) return withSystem(await bindAggregate(aggregate, relation, sources));
  return bindFilter(filter?.condition ?? "", relation, sources);
}

function joinsIn(plan: wire.Plan | null | undefined): number {
  if (plan?.join) return 1 + joinsIn(plan.join.left) + joinsIn(plan.join.right);
  const [step]: unknown[] = plan?.cache ? [] : Object.values(plan ?? {});
  return step instanceof Object && "input" in step ? joinsIn(step.input as wire.Plan | null) : 0;
}

/** The columns of the input's order tell rows apart wherever they are, so a sample does not depend on partitions. */
function drawnFrom(relation: Relation): Column[] {
  const columns = relation.order.length > 0 ? orderColumns(relation) : relation.columns;
  return [...new Map(columns.map((column) => [column.id, column])).values()];
}

function bindTransform(name: string, input: Relation): Relation {
  if (!input.crs)
    throw usageError(`${labelOf(input.plan)} has no coordinate system to convert from. Declare it with --crs.`);
  return converted(withSystem(input), parseCrs(name));
}
