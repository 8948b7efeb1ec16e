import { GEOMETRY } from "../../core/columns/schema.js";
import { compile } from "../../core/expressions/evaluate.js";
import { decodeExpression } from "../../core/expressions/wire.js";
import { type Batch, type Column, columnNamed, keepRows, sliceBatch, withColumns } from "../../core/rows/batch.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, fieldNamed, mapFlow } from "../task/context.js";

export async function filter(condition: wire.Expression, flow: Flow): Promise<Flow> {
  const test = await compile(decodeExpression(condition));
  return mapFlow(flow, flow.fields, (batch) => keepRows(batch, test(batch)));
}

/** Columns that are only passed on or renamed are not copied. */
export async function compute(step: wire.ComputeStep, flow: Flow): Promise<Flow> {
  const columns = step.columns.map(({ name, expression }) => ({ name, expression: decodeExpression(expression) }));
  const computed = columns.filter(({ expression }) => expression.kind !== "column");
  const evaluators = await Promise.all(computed.map(({ expression }) => compile(expression)));
  const builder = new BlockBuilder(computed.map(({ name, expression }) => ({ name, type: expression.type })));
  const fields = columns.map(({ name, expression }) => ({
    ...(expression.kind === "column" && fieldNamed(flow.fields, expression.name)),
    name,
    type: expression.type,
  }));
  const sameGeometry = columns.some(
    ({ name, expression }) => name === GEOMETRY && expression.kind === "column" && expression.name === name,
  );

  function arranged(input: Batch, extended: Batch): Batch {
    const added = extended.columns.slice(input.columns.length);
    const chosen = columns.map((column): Column => {
      const { name, expression } = column;
      return expression.kind === "column"
        ? { ...columnNamed(input, expression.name), name }
        : added[computed.indexOf(column)];
    });
    return sameGeometry
      ? { ...extended, columns: chosen }
      : { count: extended.count, sources: extended.sources, columns: chosen };
  }

  return mapFlow(flow, fields, function* (batch) {
    if (computed.length === 0) return yield arranged(batch, batch);
    const values = evaluators.map((evaluator) => evaluator(batch));
    for (let from = 0, to = 0; from < batch.count; from = to) {
      for (; to < batch.count && !builder.isFull; to++) {
        builder.beginRow();
        for (let c = 0; c < values.length; c++) builder.setValue(c, values[c](to));
        builder.endRow(0);
      }
      const part = sliceBatch(batch, from, to);
      yield arranged(part, withColumns(part, builder.finish()));
    }
  });
}
