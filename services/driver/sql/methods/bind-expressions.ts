/** The nodes that are written in SQL. */
import { usageError } from "../../core/errors.js";
import { bindAggregates, bindColumns, bindOrder, bindPredicate } from "../../core/expressions/bind.js";
import { conjunctsOf, type Named, renameColumns } from "../../core/expressions/tree.js";
import { hasOpaque } from "../../core/rows/nested-text.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { fieldsFrom } from "./building.js";
import { allFields, isPassed, type Node, passed } from "./nodes.js";
import { pushDown } from "./pushdown.js";

export async function bindFilter(text: string, input: Node): Promise<Node> {
  return pushDown(conjunctsOf(await bindPredicate(text, allFields(input))), input);
}

export async function bindProject(lists: readonly string[], input: Node): Promise<Node> {
  if (lists.length === 0) throw usageError("Select at least one column.");
  return projected(await bindColumns(lists, allFields(input), input.schema.fields), input);
}

function projected(columns: readonly Named[], input: Node): Node {
  const { rows, bytes, schema } = input;
  return {
    kind: "project",
    input,
    columns,
    rows,
    bytes,
    schema: { fields: fieldsFrom(columns, allFields(input)), crs: schema.crs },
  };
}

/** As in SQL, a key may name a column that the select before it dropped. */
export async function bindSort(lists: readonly string[], below: Node): Promise<Node> {
  let input = below;
  if (below.kind === "project") {
    const hidden = allFields(below.input).filter(({ name }) => !below.columns.some((column) => column.name === name));
    input = { ...below, hidden, columns: [...below.columns, ...hidden.map(passed)] };
  }
  const { schema, hidden, rows, bytes } = below;
  return { kind: "sort", input, keys: await bindOrder(lists, allFields(input)), schema, hidden, rows, bytes };
}

export async function bindAggregate({ groupBy, aggregates }: wire.Aggregate, input: Node): Promise<Node> {
  const fields = allFields(input);
  const named = groupBy.length > 0 ? await bindColumns(groupBy, fields, input.schema.fields) : [];
  const opaque = fieldsFrom(named, fields).find(hasOpaque);
  if (opaque)
    throw usageError(`Cannot group by the opaque column "${opaque.name}". Give the function that made it an encoder.`);
  const { aggregations, columns } = await bindAggregates(
    aggregates.length > 0 ? aggregates : ["count(*)"],
    fields,
    named,
  );
  // A computed key may have the name of a column that an aggregate reads, so it goes by another until the end.
  const keys = named.map((key, i) => (isPassed(key) ? key : { ...key, name: `\0group ${i + 1}` }));
  const inner = (name: string): string => keys[named.findIndex((key) => key.name === name)]?.name ?? name;
  const keyFields = fieldsFrom(keys, fields);
  const schema = {
    fields: [...keyFields, ...aggregations.map(({ name, type }) => ({ name, type }))],
    crs: input.schema.crs,
  };
  const size = keys.length > 0 ? { rows: input.rows, bytes: input.bytes } : { rows: 1, bytes: 0 };
  const outputs = [
    ...keyFields.map((field, i) => ({ ...passed(field), name: named[i].name })),
    ...columns.map(({ name, expression }) => ({ name, expression: renameColumns(expression, inner) })),
  ];
  return projected(outputs, { kind: "aggregate", input, keys, aggregations, schema, ...size });
}
