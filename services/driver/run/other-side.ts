/** The side of a join that comes to the tasks: its partitions, and the global R-tree that is broadcast to find them. */

import type { Field } from "../../core/columns/schema.js";
import { metricOf } from "../../core/geometry/metrics.js";
import { GlobalTree } from "../../core/index/global-tree.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import type { Block } from "../../core/rows/block.js";
import { packPartition, summarise } from "../../core/rows/partition.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields } from "../../core/rpc/wire.js";
import { encodePartition } from "../../core/store/partition-file.js";
import { sumOf } from "../../core/sum.js";
import type { Broadcast } from "../cluster/scheduler.js";
import type { OtherSide } from "../plan/pipeline.js";
import type { Job } from "./job.js";
import type { Piece } from "./piece.js";
import { tasksOf } from "./stages.js";
import { bucketOf, type Finished, finishAll, isHeld } from "./task-run.js";

interface Located {
  readonly broadcast: Broadcast;
  readonly reads: readonly Finished[];
}

export interface OtherIndex {
  /** The rows of the partitions that the piece's rows can reach. */
  rowsInReach(piece: Piece): number;
  /** The tree says where each partition is held, so it is broadcast anew if one had to be made again. */
  current(): Promise<Located>;
}

export async function openOtherSide(job: Job, side: OtherSide, match: wire.Match): Promise<OtherIndex> {
  const publish = (fields: readonly Field[], partitions: readonly wire.Partition[]): Broadcast =>
    job.broadcast("global-tree", { tree: { fields: encodeFields(fields), partitions: [...partitions] } });
  if (!("pipeline" in side)) {
    const partitions = "block" in side ? [inlinePartition(side.block)] : side.snapshot.partitions;
    const fields = "block" in side ? side.block.fields : side.snapshot.dataset.schema.fields;
    const located = { broadcast: publish(fields, partitions), reads: [] };
    return { rowsInReach: reachIn(partitions, match), current: async () => located };
  }
  const { pipeline } = side;
  const tasks = await tasksOf(job, pipeline, {
    name: `index ${pipeline.label}`,
    sink: () => ({ partition: { key: "" } }),
  });
  const partitionsOf = (reads: readonly Finished[]): wire.Partition[] =>
    reads.map((read) => {
      const { rows, boxes, points, heights } = read.result;
      return { bucket: bucketOf(read, 0), rows, boxes, points, heights };
    });
  const locate = (reads: readonly Finished[]): Located => ({
    broadcast: publish(pipeline.fields, partitionsOf(reads)),
    reads,
  });
  const built = await finishAll(job, tasks);
  const partitions = partitionsOf(built);
  let latest = Promise.resolve(locate(built));
  return {
    rowsInReach: reachIn(partitions, match),
    async current() {
      const seen = latest;
      if (!(await seen).reads.every(isHeld) && latest === seen)
        latest = Promise.all(tasks.map((task) => task.held())).then(locate);
      return latest;
    },
  };
}

function reachIn(partitions: readonly wire.Partition[], match: wire.Match): OtherIndex["rowsInReach"] {
  const tree = new GlobalTree(partitions, metricOf(match));
  return ({ boxes, points = false }) =>
    sumOf(
      boxes ? tree.within(boxes, points, match.distance ?? 0) : partitions.keys(),
      (number) => partitions[number].rows,
    );
}

/** A query's targets as a partition that travels with the task. */
export function inlinePartition(block: Block): wire.Partition {
  const packed = packPartition(block, DEFAULT_NODE_SIZE, false);
  return { inline: Buffer.concat(encodePartition(packed)), ...summarise(packed) };
}
