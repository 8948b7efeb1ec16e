/**
 * Equal keys with a spatial condition. The keys part the rows, and each key's build rows have a tree of their own, made
 * when a probe first reaches it. Where a key has too few rows to be worth two trees, its pairs are tested one by one.
 */
import { groupRows } from "../../../core/columns/selection.js";
import type { HashTable } from "../hash-join/hash-table.js";

const FEW_PAIRS = 256;
const FEW_BUILD_ROWS = 4;

export interface KeyGroup {
  readonly key: number;
  readonly probeRows: Int32Array;
}

/** Takes out of `found` the probe rows of the keys that are worth trees, or of all keys, and returns them. */
export function takeLargeGroups(found: Int32Array, { starts }: HashTable, all: boolean): KeyGroup[] {
  const numbers = new Map<number, number>();
  const groups = found.map((key) => {
    if (key < 0 || (!all && starts[key + 1] - starts[key] <= FEW_BUILD_ROWS)) return 0;
    if (!numbers.has(key)) numbers.set(key, numbers.size + 1);
    return numbers.get(key) ?? 0;
  });
  const probes = groupRows(groups, numbers.size + 1);
  return [...numbers].flatMap(([key, group]) => {
    const probeRows = probes.order.subarray(probes.starts[group], probes.starts[group + 1]);
    if (!all && probeRows.length * (starts[key + 1] - starts[key]) <= FEW_PAIRS) return [];
    for (const row of probeRows) found[row] = -1;
    return [{ key, probeRows }];
  });
}
