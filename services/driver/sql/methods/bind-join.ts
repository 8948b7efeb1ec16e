import { type Field, GEOMETRY } from "../../core/columns/schema.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { joinTypes, strategies } from "../../core/rpc/wire.js";
import { checkPartitions } from "./checks.js";
import { bindCondition } from "./condition.js";
import { freeName, type JoinNode, type Node, namesOf, type Size } from "./nodes.js";

/** The columns of a join's result, in order. */
export class JoinColumns {
  readonly fields: Field[] = [];
  readonly columns: wire.JoinColumn[] = [];

  /** `reserved` are names that later columns will want. */
  add(field: Field, source: Omit<wire.JoinColumn, "name">, reserved: readonly string[] = []): string {
    const name = freeName(field.name, [...this.fields.map((other) => other.name), ...reserved]);
    this.fields.push({ ...field, name });
    this.columns.push({ ...source, name });
    return name;
  }

  addDistance(): string {
    return this.add({ name: "distance", type: "double" }, { distance: true });
  }
}

/** Where both sides have a coordinate system, it is the same one. */
export function bindJoin(join: wire.Join, left: Node, right: Node): JoinNode {
  const [a, b] = [left.schema.crs, right.schema.crs];
  const { match, text } = bindCondition(join.condition, a ?? b);
  const how = joinTypes.decode(join.how);
  const paired = how === "inner" || how === "left";
  const result = new JoinColumns();
  for (const field of left.schema.fields) result.add(field, { left: field.name });
  for (const field of paired ? right.schema.fields : []) {
    if (field.name !== GEOMETRY)
      result.add(
        field,
        { right: field.name },
        namesOf(right.schema).filter((name) => name !== field.name),
      );
  }
  if (paired && match.distance !== undefined) result.addDistance();
  const visible = result.fields.length;
  if (paired) result.add({ name: GEOMETRY, type: "geometry" }, { right: GEOMETRY });
  for (const field of left.hidden ?? [])
    if (!result.fields.some(({ name }) => name === field.name)) result.add(field, { left: field.name });
  const rows = !paired
    ? left.rows
    : match.nearest > 0
      ? left.rows * Math.min(match.nearest, right.rows)
      : Math.max(left.rows, right.rows);
  return {
    kind: "join",
    left,
    right,
    how,
    match,
    text,
    columns: result.columns,
    strategy: strategies.decode(join.strategy),
    partitions: checkPartitions(join.partitions),
    schema: { fields: result.fields.slice(0, visible), crs: a ?? b },
    hidden: result.fields.slice(visible),
    rows,
    bytes: rows * (rowBytes(left) + (visible - left.schema.fields.length) * 16),
  };
}

export function rowBytes({ rows, bytes }: Size): number {
  return bytes / Math.max(1, rows);
}
