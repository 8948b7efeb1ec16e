/** What the planner makes of a logical plan: pipelines of steps, cut at exchanges. All of it is plain data. */
import type { Column } from "../../../core/columns/schema.js";
import { type Computed, type Expression, isPassed, passed } from "../../../core/functions/expression.js";
import { encodeComputed } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { newColumn, type Scan, type Values } from "../logical/plan.js";

/** Less work than this is done sooner by one task than by two stages. */
export const SMALL_WORK = 2 << 20;

/** How an exchange deals rows. Unless it is given, the number of partitions is settled once the rows are counted. */
export type Partitioning =
  | { readonly kind: "cells"; readonly geometry: Column; readonly options: wire.IndexOptions }
  | { readonly kind: "hash"; readonly columns: readonly Column[]; readonly partitions?: number }
  | { readonly kind: "range"; readonly order: readonly wire.SortKey[] }
  | { readonly kind: "given"; readonly column: Column; readonly partitions: number }
  /** Runs of rows in their order, each of which fits in memory. */
  | { readonly kind: "runs" }
  | { readonly kind: "single" };

export interface Exchange {
  readonly kind: "exchange";
  readonly input: Pipeline;
  readonly by: Partitioning;
  /** About the most that it deals. */
  readonly bytes: number;
  /** The build side of a partitioned hash join, which is dealt into the same buckets. */
  readonly partner?: { readonly input: Pipeline; readonly columns: readonly Column[] };
}

export type Source = Scan | Values | Exchange | { readonly kind: "union"; readonly inputs: readonly Pipeline[] };

/** How the build side of a join reaches its tasks. */
export type Build =
  /** Every executor reads all of it, and indexes it. */
  | { readonly kind: "rows"; readonly pipeline: Pipeline; readonly geometry?: Column }
  /** Partitions with local R-trees under a global one: a stored dataset's, or those that a pipeline packs. */
  | { readonly kind: "stored"; readonly scan: Scan }
  | { readonly kind: "packed"; readonly pipeline: Pipeline; readonly geometry: Column }
  /** Each task has the bucket of the exchange's partner that goes with its own. */
  | { readonly kind: "partner" };

export interface PlannedStep {
  readonly step: wire.Step;
  /** The step in words. */
  readonly text: () => string;
  readonly input: readonly Column[];
  readonly build?: Build;
  /** For a join that only looks up further columns for most rows: a key of many values, on the probe and build sides. */
  readonly lookup?: readonly [Column, Column];
  /** The user's functions, which are broadcast. */
  readonly code?: wire.Apply;
}

export interface Pipeline {
  /** What its rows are, for naming stages. */
  readonly label: string;
  readonly source: Source;
  /** The columns of the source, and those after the last step. */
  readonly read: readonly Column[];
  readonly columns: readonly Column[];
  readonly steps: readonly PlannedStep[];
  /** The id of the geometry whose place in the source is known, as long as no step has looked at several rows. */
  readonly placed?: number;
  /** Rows of the source that miss this box are dropped by a step, so splits outside it need no task. */
  readonly box?: { readonly boxes: readonly number[]; readonly heights: readonly number[] };
  /** The same for the source's rows that cannot reach the build side of this step. */
  readonly firstJoin?: PlannedStep;
  /** About how many bytes its tasks will go through. */
  readonly work: number;
  /** Whether it must run as one task. */
  readonly together: boolean;
  /** Whether a step must see each partition whole and alone. */
  readonly byPartition?: boolean;
}

export function from(source: Source, read: readonly Column[], label: string, work: number): Pipeline {
  return { label, source, read, columns: read, steps: [], work, together: false };
}

/** Adds a step whose result for one row depends on no other row. */
export function withStep(pipeline: Pipeline, step: Omit<PlannedStep, "input">, columns = pipeline.columns): Pipeline {
  return { ...pipeline, steps: [...pipeline.steps, { ...step, input: pipeline.columns }], columns };
}

/** Adds a step that looks at several rows at once. */
export function withBlockingStep(...[pipeline, step, columns]: Parameters<typeof withStep>): Pipeline {
  return { ...withStep(pipeline, step, columns), placed: undefined };
}

/** Gives exactly these columns, in this order. */
export function project(pipeline: Pipeline, computed: readonly Computed[]): Pipeline {
  const columns = computed.map(({ column }) => column);
  const made = computed.filter((one) => !isPassed(one));
  const { source, steps, columns: had } = pipeline;
  if (made.length === 0 && had.length === columns.length && had.every(({ id }, i) => id === columns[i].id))
    return pipeline;
  if (made.length === 0 && steps.length === 0 && source.kind === "scan") {
    const scanned = columns.flatMap(({ id }) => source.columns.find(({ column }) => column.id === id) ?? []);
    return { ...pipeline, source: { ...source, columns: scanned }, read: columns, columns };
  }
  const names = (list: readonly Column[]): string => list.map(({ name }) => name).join(", ") || "no column";
  const text = (): string =>
    made.length > 0 ? `compute ${names(made.map(({ column }) => column))}` : `keep ${names(columns)}`;
  const renamed = computed.find(({ expression }) => expression.kind === "column" && expression.id === pipeline.placed);
  const projected = withStep(pipeline, { step: { project: { columns: computed.map(encodeComputed) } }, text }, columns);
  return { ...projected, placed: renamed?.column.id };
}

export function select(pipeline: Pipeline, columns: readonly Column[]): Pipeline {
  return project(pipeline, columns.map(passed));
}

/** Keeps the columns that are wanted, and adds one for each expression that is not a column already. */
export function computing(
  pipeline: Pipeline,
  wanted: (column: Column) => boolean,
  expressions: readonly Expression[],
): [Pipeline, Column[]] {
  const computed = expressions.map((expression) =>
    expression.kind === "column" ? passed(expression) : { column: newColumn("key", expression), expression },
  );
  const columns = computed.map(({ column }) => column);
  const kept = pipeline.columns.filter((column) => wanted(column) || columns.some(({ id }) => id === column.id));
  return [project(pipeline, [...kept.map(passed), ...computed.filter((one) => !isPassed(one))]), columns];
}

export function exchange(input: Pipeline, by: Partitioning, bytes: number, partner?: Exchange["partner"]): Pipeline {
  return {
    ...from({ kind: "exchange", input, by, bytes, partner }, input.columns, input.label, bytes),
    together: by.kind === "single",
    placed: by.kind === "cells" ? by.geometry.id : undefined,
  };
}

/** Whether one task is all that it needs. An exchange's partitions were asked for, and so are kept. */
export function isSmall({ together, work, byPartition, source }: Pipeline): boolean {
  return together || (work <= SMALL_WORK && !byPartition && source.kind !== "exchange");
}

/** Brings rows that belong together into one task: by an exchange, or by running a small pipeline as one task. */
export function gathered(input: Pipeline, by: Partitioning, bytes: number): Pipeline {
  return isSmall(input) ? { ...input, together: true } : exchange(input, by, bytes);
}
