import type { Batch } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import { sortKeys } from "../../../core/columns/sort-keys.js";
import type { BytesVector } from "../../../core/columns/vector.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import { decodeSortKey } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";

/** Gives each row bytes that compare as the order does, by which ranges are cut and rows are dealt into them. */
export async function orderKeys(
  order: readonly wire.SortKey[],
  columns: readonly Column[],
): Promise<(batch: Batch) => BytesVector> {
  const keys = order.map(decodeSortKey);
  const evaluators = await Promise.all(keys.map(({ expression }) => compile(expression, columns)));
  return (batch) =>
    sortKeys(
      keys.map(({ expression: { type, children }, ...key }, i) => ({
        ...key,
        type,
        children,
        vector: evaluators[i](batch),
      })),
      batch.count,
    );
}
