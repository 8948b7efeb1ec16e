import { usageError } from "../../../core/errors.js";
import { ascending } from "../../../core/functions/expression.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { applyKinds, decodeFields } from "../../../core/rpc/wire.js";
import { newColumn, newOrdinal } from "../../plan/logical/plan.js";
import type { Relation } from "../context/relation.js";
import { checkPartitions } from "./checks.js";

export function bindApply(apply: wire.Apply, input: Relation): Relation {
  const kind = applyKinds.decode(apply.kind);
  if (!apply.function) throw usageError("A step that applies a function has none.");
  if (apply.inputBare && input.columns.length !== 1)
    throw usageError("Only rows of one column can be passed as bare values.");
  if (kind === "partition-by" && checkPartitions(apply.partitions) < 1)
    throw usageError("partitionBy() needs a number of partitions.");
  const { crs, order } = input;
  const node = { kind: "apply" as const, input: input.plan, apply, args: input.columns, ordinal: input.ordinal };
  if (kind === "filter" || kind === "for-each" || kind === "partition-by")
    return { plan: { ...node, results: null }, columns: input.columns, order, ordinal: input.ordinal, crs };
  const columns = decodeFields(apply.fields).map((field) =>
    newColumn(field.name, field.type === "geometry" ? { crs, ...field } : field),
  );
  if (apply.outputBare && columns.length !== 1) throw usageError("A bare result has exactly one column.");
  if (new Set(columns.map(({ name }) => name)).size < columns.length)
    throw usageError("A function's result has two columns of one name.");
  const ordinal = newOrdinal();
  return { plan: { ...node, results: [...columns, ordinal] }, columns, order: [ascending(ordinal)], ordinal, crs };
}
