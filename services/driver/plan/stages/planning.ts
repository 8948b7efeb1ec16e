/** What the planning of each kind of node has to hand. */
import type { Column } from "../../../core/columns/schema.js";
import { passed } from "../../../core/functions/expression.js";
import { type Estimate, estimate } from "../estimate/estimate.js";
import type { Plan } from "../logical/plan.js";
import { columnsUsedBy, outputOf } from "../logical/walk.js";
import type { Pipeline } from "./pipeline.js";

/** The ids of the columns that later steps use. No other is ever shuffled. */
export type Needed = ReadonlySet<number>;

/** The facts of the cluster on which the plan's speed depends, and never its result. */
export interface Resources {
  readonly executors: number;
  /** The least memory that an executor gives a task. */
  readonly taskBytes: number;
}

export interface Planning extends Resources {
  /** The pipeline of an input. It may have more columns than are needed. */
  pipelineOf(plan: Plan, needed: Needed): Pipeline;
  warn(warning: string): void;
}

export function neededOf(...lists: readonly Iterable<Column>[]): Set<number> {
  return new Set(lists.flatMap((columns) => [...columns].map(({ id }) => id)));
}

/** What a node's inputs must give. */
export function neededBelow(plan: Plan, needed: Needed): Needed {
  const own = neededOf(columnsUsedBy(plan));
  if (plan.kind === "project" || plan.kind === "aggregate" || plan.kind === "union") return own;
  for (const id of needed) own.add(id);
  return own;
}

export function neededColumns(columns: readonly Column[], needed: Needed): Column[] {
  return columns.filter(({ id }) => needed.has(id));
}

/** The size of just the columns that are needed. */
export function sizeOf(plan: Plan, needed: Needed): Estimate {
  const columns = neededColumns(outputOf(plan), needed);
  const size = estimate(
    columns.length === outputOf(plan).length ? plan : { kind: "project", input: plan, columns: columns.map(passed) },
  );
  // Even a row with no columns takes some work.
  return { ...size, bytes: Math.max(size.bytes, size.rows) };
}
