import { Batch, Selection } from "../../core/columns/batch.js";
import type { Column } from "../../core/columns/schema.js";
import { compile } from "../../core/functions/catalog/evaluate.js";
import type { Expression } from "../../core/functions/expression.js";
import { decodeComputed } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, mapFlow, positionOf } from "./flow.js";
import { inRuns } from "./large-values.js";

export async function project(step: wire.ProjectStep, flow: Flow, memory: number): Promise<Flow> {
  const computed = step.columns.map(decodeComputed);
  const makers = await Promise.all(computed.map(({ expression }) => columnMaker(expression, flow.columns)));
  return mapFlow(
    flow,
    computed.map(({ column }) => column),
    inRuns(
      (batch) =>
        new Batch(
          batch.count,
          makers.map((make) => make(batch)),
        ),
      memory,
    ),
  );
}

/** A column that is passed on or renamed keeps its selection, and so is neither gathered nor decoded. */
async function columnMaker(expression: Expression, columns: readonly Column[]): Promise<(batch: Batch) => Selection> {
  if (expression.kind === "column") {
    const position = positionOf(columns, expression.id);
    return (batch) => batch.columns[position];
  }
  const evaluate = await compile(expression, columns);
  return (batch) => new Selection(evaluate(batch));
}
