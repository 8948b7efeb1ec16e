import { unionOf } from "../../core/geometry/box.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeSchema } from "../../core/rpc/wire.js";
import { formatVersionOf } from "../../core/store/manifest.js";
import { sumOf } from "../../core/sum.js";
import type { Snapshot, Unreadable } from "./catalog.js";

export function describeStored(stored: Snapshot | Unreadable): wire.DatasetInfo {
  if ("error" in stored) {
    const { name, error } = stored;
    const schema = encodeSchema({ fields: [], crs: null });
    return { name, schema, rows: 0, bytes: 0, extent: [], partitions: [], details: { error } };
  }
  const { name, version, dataset } = stored;
  const partitions = dataset.partitions.map(({ rows, bytes, boxes }) => ({
    rows,
    bytes,
    extent: [...(unionOf(boxes) ?? [])],
  }));
  return {
    name,
    schema: encodeSchema(dataset.schema),
    rows: sumOf(partitions, ({ rows }) => rows),
    bytes: sumOf(partitions, ({ bytes }) => bytes),
    extent: [...(unionOf(partitions.flatMap(({ extent }) => extent)) ?? [])],
    partitions,
    details: {
      version: String(version),
      "format version": String(formatVersionOf(dataset)),
      "node size": String(dataset.nodeSize),
      dimensions: String(dataset.dimensions),
    },
  };
}
