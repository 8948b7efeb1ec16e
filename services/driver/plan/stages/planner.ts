/** A logical plan to pipelines, as a pure function. Each node is told which of its columns are needed. */
import { type Column, mainGeometry } from "../../../core/columns/schema.js";
import { expressionText } from "../../../core/functions/catalog/properties.js";
import { columnsOf, type Expression, reference } from "../../../core/functions/expression.js";
import { anyMeet } from "../../../core/geometry/box.js";
import { encodeColumn, encodeComputed, encodeExpression } from "../../../core/rpc/expressions.js";
import { sumOf } from "../../../core/sum.js";
import { boxOf, boxText } from "../conditions/spatial.js";
import { estimate } from "../estimate/estimate.js";
import type { BoxFilter, Plan, Scan, Union } from "../logical/plan.js";
import type { Split, Table } from "../logical/table.js";
import { labelOf } from "../logical/walk.js";
import { from, type Pipeline, project, select, withStep } from "./pipeline.js";
import { planAggregate } from "./plan-aggregate.js";
import { planApply } from "./plan-apply.js";
import { packed } from "./plan-index.js";
import { planJoin } from "./plan-join.js";
import { planLimit, planSort, planWindow } from "./plan-order.js";
import {
  type Needed,
  neededBelow,
  neededColumns,
  neededOf,
  type Planning,
  type Resources,
  sizeOf,
} from "./planning.js";

/** The pipeline that gives exactly these columns, in this order. The plan has no `shared` nodes left. */
export function planRows(
  plan: Plan,
  columns: readonly Column[],
  resources: Resources,
  warn: Planning["warn"],
): Pipeline {
  const planning: Planning = { ...resources, warn, pipelineOf: (input, needed) => pipelineOf(input, needed, planning) };
  return select(pipelineOf(plan, neededOf(columns), planning), columns);
}

function pipelineOf(plan: Plan, needed: Needed, planning: Planning): Pipeline {
  const inputOf = ({ input }: { readonly input: Plan }, node = plan): Pipeline =>
    pipelineOf(input, neededBelow(node, needed), planning);
  switch (plan.kind) {
    case "scan":
      return planScan(plan, needed);
    case "values":
      return from(plan, plan.columns, plan.label, sizeOf(plan, needed).bytes);
    case "shared":
      throw new Error("Shared rows are computed before their uses are planned.");
    case "filter":
      return plan.conditions.reduce(filtered, inputOf(plan));
    case "project": {
      const node = { ...plan, columns: plan.columns.filter(({ column }) => needed.has(column.id)) };
      return project(inputOf(node, node), node.columns);
    }
    case "box-filter":
      return planBoxFilter(plan, inputOf(plan));
    case "index": {
      const rows = inputOf(plan);
      const below = neededBelow(plan, needed);
      return packed(
        select(rows, neededColumns(rows.columns, below)),
        plan.geometry,
        plan.options,
        sizeOf(plan, below).bytes,
      );
    }
    case "sample": {
      const { fraction, seed, by } = plan;
      const sample = { fraction, seed, by: by.map(({ id }) => id) };
      return withStep(inputOf(plan), { step: { sample }, text: () => `sample ${fraction} of the rows` });
    }
    case "unnest": {
      const { lists, ordinality } = plan;
      const rows = inputOf(plan);
      const unnest = { lists: lists.map(encodeComputed), ordinality: ordinality ? encodeColumn(ordinality) : null };
      const text = (): string => `unnest ${lists.map(({ expression }) => expressionText(expression)).join(", ")}`;
      const columns = [...rows.columns, ...lists.map(({ column }) => column), ...(ordinality ? [ordinality] : [])];
      return withStep(rows, { step: { unnest }, text }, columns);
    }
    case "union":
      return planUnion(plan, needed, planning);
    case "join":
      return planJoin(plan, needed, planning);
    case "aggregate":
      return planAggregate(plan, planning);
    case "window":
      return planWindow(plan, needed, planning);
    case "sort":
      return planSort(plan, needed, planning);
    case "limit":
      return planLimit(plan, needed, planning);
    case "apply":
      return planApply(plan, needed, planning);
  }
}

/** Rows are read whole, and only the columns of a typed file can be passed over. */
export function isByColumn({ origin }: Table): boolean {
  return origin.kind === "files" && !origin.isSurveyed;
}

function planScan(plan: Scan, needed: Needed): Pipeline {
  const { table } = plan;
  const columns = plan.columns.filter(({ column }) => needed.has(column.id));
  const read = columns.map(({ column }) => column);
  const bytes = isByColumn(table) ? sizeOf(plan, needed).bytes : table.bytes;
  const pipeline = from({ ...plan, columns }, read, labelOf(plan), bytes);
  const main = mainGeometry(table.schema.fields);
  return { ...pipeline, placed: columns.find(({ field }) => field === main)?.column.id };
}

/** A geometry that is still in its file's pages is first tested by its box, and decoded only if that passes. */
function behindBox(input: Pipeline, condition: Expression): Pipeline {
  const { source, steps } = input;
  const found = source.kind === "scan" && steps.length === 0 && isByColumn(source.table) && boxOf(condition);
  if (!found) return input;
  const boxFilter = { geometry: found.id, boxes: [...found.box], heights: [], coarse: true };
  return withStep(input, { step: { boxFilter }, text: () => `keep the rows that meet ${boxText(found.box)}` });
}

function filtered(input: Pipeline, condition: Expression): Pipeline {
  const names = (): string => [...new Set(columnsOf(condition).map(({ name }) => name))].join(", ") || "a constant";
  const text = (): string => `filter by ${names()}: ${expressionText(condition)}`;
  return withStep(behindBox(input, condition), { step: { filter: encodeExpression(condition) }, text });
}

function planBoxFilter(node: BoxFilter, input: Pipeline): Pipeline {
  const { geometry, boxes, heights, text } = node;
  const { source } = input;
  let pruned = input;
  if (input.placed === geometry.id && !input.box && source.kind === "scan") {
    const box = { boxes, heights };
    const { table } = source;
    // A tree leads straight to the rows that meet the box, while a split is gone through whole.
    const touched =
      table.origin.kind === "stored" ? estimate(node).rows : sumOf(splitsIn(table, box), ({ rows }) => rows);
    pruned = { ...input, box, work: input.work * Math.min(1, touched / Math.max(1, table.rows)) };
  }
  const boxFilter = { geometry: geometry.id, boxes: [...boxes], heights: [...heights], coarse: node.isCoarse ?? false };
  return withStep(pruned, { step: { boxFilter }, text: () => `keep the rows that meet ${text}` });
}

/** The splits that may have a row in the box. */
export function splitsIn({ splits, origin }: Table, box: Pipeline["box"]): readonly Split[] {
  if (!box) return splits;
  if (origin.kind === "stored") return origin.tree.search(box.boxes, box.heights).map((partition) => splits[partition]);
  return splits.filter(({ boxes }) => !boxes || anyMeet(boxes, box.boxes));
}

function planUnion(plan: Union, needed: Needed, planning: Planning): Pipeline {
  const columns = neededColumns(plan.columns, needed);
  const inputs = plan.inputs.map((input) => {
    const own = input.columns.filter((_, i) => needed.has(plan.columns[i].id));
    const renamed = own.map((column, i) => ({ column: columns[i], expression: reference(column) }));
    return project(planning.pipelineOf(input.plan, neededOf(own)), renamed);
  });
  return from({ kind: "union", inputs }, columns, "the union", sizeOf(plan, needed).bytes);
}
