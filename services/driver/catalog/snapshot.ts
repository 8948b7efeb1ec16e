import { GlobalTree } from "../../core/index/global-tree.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { partKey } from "../../core/store/keys.js";
import type { StoredDataset } from "../../core/store/manifest.js";

/** One version of a stored dataset, with its global R-tree. */
export interface Snapshot {
  readonly name: string;
  readonly version: number;
  readonly dataset: StoredDataset;
  readonly partitions: readonly wire.Partition[];
  readonly tree: GlobalTree;
}

export function snapshotOf(name: string, version: number, dataset: StoredDataset): Snapshot {
  let rows = 0;
  const partitions = dataset.partitions.map(
    ({ file, bytes, sha256, firstOrdinal, overview: _overview, ...summary }) => {
      const rowsBefore = rows;
      rows += summary.rows;
      return { file: { key: partKey(name, file), bytes, sha256, firstOrdinal, rowsBefore }, ...summary };
    },
  );
  return { name, version, dataset, partitions, tree: new GlobalTree(partitions) };
}
