import { usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { applyKinds, decodeFields } from "../../core/rpc/wire.js";
import { checkPartitions } from "./checks.js";
import type { Node } from "./nodes.js";

export function bindApply(apply: wire.Apply, input: Node): Node {
  const kind = applyKinds.decode(apply.kind);
  if (!apply.function) throw usageError("A step that applies a function has none.");
  if (apply.inputBare && input.schema.fields.length !== 1)
    throw usageError("Only rows of one column can be passed as bare values.");
  if (kind === "partition-by" && checkPartitions(apply.partitions) < 1)
    throw usageError("partitionBy() needs a number of partitions.");
  const keepsRows = kind === "filter" || kind === "for-each" || kind === "partition-by";
  const fields = keepsRows ? input.schema.fields : decodeFields(apply.fields);
  if (!keepsRows && apply.outputBare && fields.length !== 1) throw usageError("A bare result has exactly one column.");
  if (new Set(fields.map(({ name }) => name)).size < fields.length)
    throw usageError("A function's result has two columns of one name.");
  return {
    kind: "apply",
    apply,
    input,
    schema: { fields, crs: input.schema.crs },
    rows: input.rows,
    bytes: input.bytes,
  };
}
