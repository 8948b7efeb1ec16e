/**
 * SELECT ST_X(ST_GeomFromWKB(pickup)), names.primary FROM trips
 *
 * Looks for `ST_GeomFromWKB` of a scanned column, or a field of a scanned struct, and has the scan give that as a
 * column. A geometry is then decoded straight from its page, when something asks for it, and the other fields of the
 * struct are never read. Both are null where their argument is, so they may move below any join.
 */
import type { Column } from "../../../core/columns/schema.js";
import { type Expression, keyOf, reference, substitute } from "../../../core/functions/expression.js";
import { fieldNamed } from "../../../core/functions/scalar/members.js";
import { argumentsOf, idsOf } from "../conditions/scope.js";
import { newColumn, type Plan, type Scan } from "../logical/plan.js";
import { inputsOf, mapInputs } from "../logical/walk.js";
import { alsoPassing } from "./rewriting/build.js";
import { bottomUp, type Rule, rewriteExpressions, withInputs } from "./rewriting/rule.js";

/** A column, read as geometry if the path is empty. */
interface Reading {
  readonly id: number;
  readonly path: readonly string[];
  readonly value: Expression;
}

interface Read {
  readonly plan: Plan;
  readonly column: Column;
}

export const readInScans: Rule = (plan) =>
  bottomUp(plan, (node) => {
    const inputs = [...inputsOf(node)];
    const replace = (part: Expression): Expression | undefined => {
      const reading = readingOf(part);
      const at = reading ? inputs.findIndex((input) => idsOf(input).has(reading.id)) : -1;
      const read = reading && at >= 0 ? withReading(inputs[at], reading) : undefined;
      if (read) inputs[at] = read.plan;
      return read && reference(read.column);
    };
    const rewritten = rewriteExpressions(node, (expression) => substitute(expression, replace));
    return withInputs(rewritten, inputs);
  });

function readingOf(value: Expression): Reading | undefined {
  const bytes = argumentsOf(value, "st_geomfromwkb");
  if (bytes.length === 1 && bytes[0].kind === "column" && bytes[0].type === "bytes")
    return { id: bytes[0].id, path: [], value };
  const [struct, name] = argumentsOf(value, "field");
  if (struct?.shape?.type !== "struct" || name.kind !== "literal" || typeof name.value !== "string") return undefined;
  const outer = struct.kind === "column" ? { id: struct.id, path: [] } : readingOf(struct);
  const step = fieldNamed(struct.shape, name.value).name;
  return outer && { id: outer.id, path: [...outer.path, step], value };
}

function withReading(plan: Plan, reading: Reading): Read | undefined {
  if (plan.kind === "scan") return scanned(plan, reading);
  if (plan.kind === "project") {
    const source = plan.columns.find(({ column }) => column.id === reading.id)?.expression;
    const read = source?.kind === "column" ? withReading(plan.input, { ...reading, id: source.id }) : undefined;
    if (!read) return undefined;
    return {
      ...read,
      plan: { ...plan, input: read.plan, columns: alsoPassing(plan.columns, read.plan, [read.column]) },
    };
  }
  if (plan.kind === "aggregate" || plan.kind === "union" || plan.kind === "apply") return undefined;
  const source = inputsOf(plan).find((input) => idsOf(input).has(reading.id));
  const read = source && withReading(source, reading);
  return read && { ...read, plan: mapInputs(plan, (input) => (input === source ? read.plan : input)) };
}

function scanned(scan: Scan, { id, path: steps, value }: Reading): Read | undefined {
  const source = scan.columns.find(({ column }) => column.id === id);
  const { origin } = scan.table;
  const hasPaths = origin.kind === "files" && !origin.isSurveyed;
  if (!source || (steps.length > 0 ? !hasPaths : source.path?.length)) return undefined;
  const path = [...(source.path ?? []), ...steps];
  const typeKey = (column: Column): string => keyOf({ ...column, kind: "literal", value: null });
  const column = newColumn([source.column.name, ...steps].join("."), value);
  const known = scan.columns.find(
    (one) =>
      one.field === source.field &&
      (one.path ?? []).join("\0") === path.join("\0") &&
      typeKey(one.column) === typeKey(column),
  );
  if (known) return { plan: scan, column: known.column };
  const added = { column, field: source.field, ...(path.length > 0 && { path }) };
  return { plan: { ...scan, columns: [...scan.columns, added] }, column };
}
