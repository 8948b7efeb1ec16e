/** Partitions rows in space, with a local R-tree for each partition. */
import type { Column } from "../../../core/columns/schema.js";
import { DEFAULT_NODE_SIZE } from "../../../core/index/node-size.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { exchange, type Pipeline, withStep } from "./pipeline.js";

export const DEFAULT_INDEX: wire.IndexOptions = { partitions: 0, sampleRate: 0, nodeSize: 0, dimensions: 0 };

/** The pipeline in which each task gives one packed partition. With no geometry, partitions are runs of rows. */
export function packed(
  rows: Pipeline,
  geometry: Column | undefined,
  options: wire.IndexOptions,
  bytes: number,
): Pipeline {
  return packInPlace(
    exchange(rows, geometry ? { kind: "cells", geometry, options } : { kind: "runs" }, bytes),
    geometry,
    options,
  );
}

export function packInPlace(
  rows: Pipeline,
  geometry: Column | undefined,
  options: Pick<wire.IndexOptions, "nodeSize" | "dimensions">,
): Pipeline {
  const nodeSize = options.nodeSize || DEFAULT_NODE_SIZE;
  return withStep(rows, {
    step: { pack: { nodeSize, heights: options.dimensions === 3, geometry: geometry?.id ?? 0 } },
    text: () =>
      geometry ? `build a local R-tree with ${nodeSize} entries a node` : "gather the rows of each partition",
  });
}
