import RBush, { type BBox } from "rbush";
import { anyMeet, unionOf } from "../geometry/box.js";
import type { Metric } from "../geometry/metric.js";

interface Summary {
  readonly boxes: readonly number[];
  readonly points: boolean;
  readonly heights: readonly number[];
}

interface Leaf extends BBox {
  readonly partition: number;
  readonly boxes: Float64Array;
  readonly heights: readonly number[];
}

type Entry = Leaf | (BBox & { readonly children: readonly Entry[] });

export interface Candidate {
  readonly partition: number;
  /** No row of the partition is nearer than this. */
  readonly bound: number;
}

/** The R-tree over a dataset's partitions. A leaf is a partition's true MBR, refined by its local tree's upper levels. */
export class GlobalTree {
  private readonly tree = new RBush<Leaf>();

  /** With a metric, its boxes are covers in that metric. */
  constructor(
    partitions: readonly Summary[],
    private readonly metric?: Metric,
  ) {
    const leaves = partitions.flatMap(({ boxes: planar, points, heights }, partition): Leaf[] => {
      const boxes = this.covers(planar, points);
      const mbr = unionOf(boxes);
      return mbr ? [{ minX: mbr[0], minY: mbr[1], maxX: mbr[2], maxY: mbr[3], partition, boxes, heights }] : [];
    });
    this.tree.load(leaves);
  }

  /** The partitions that may hold a row that meets one of `boxes` and the range of z, in ascending order. */
  search(boxes: ArrayLike<number>, heights: readonly number[] = []): number[] {
    const mbr = unionOf(boxes);
    if (!mbr) return [];
    return this.tree
      .search({ minX: mbr[0], minY: mbr[1], maxX: mbr[2], maxY: mbr[3] })
      .filter((leaf) => heightGap(leaf.heights, heights) === 0 && anyMeet(leaf.boxes, boxes))
      .map((leaf) => leaf.partition)
      .sort((a, b) => a - b);
  }

  /** The partitions that may hold a row within `distance` of something inside `boxes`. */
  within(boxes: ArrayLike<number>, points: boolean, distance: number): number[] {
    const windows = this.covers(boxes, points);
    for (let at = 0; at < windows.length; at += 4) this.metric?.grow(windows.subarray(at, at + 4), distance);
    return this.search(windows);
  }

  /** Every partition that has a place, best first by its distance from a cover and a range of z. */
  *nearest(metric: Metric, cover: Float64Array, heights: readonly number[]): Generator<Candidate, void> {
    const box = new Float64Array(4);
    const queue: { entry: Entry; bound: number; refined: boolean }[] = [
      { entry: this.tree.toJSON(), bound: 0, refined: false },
    ];
    for (let next = queue.pop(); next; next = queue.pop()) {
      const { entry, bound, refined } = next;
      if ("children" in entry) {
        for (const child of entry.children) {
          [box[0], box[1], box[2], box[3]] = [child.minX, child.minY, child.maxX, child.maxY];
          queue.push({ entry: child, bound: metric.boxes(cover, 0, box, 0), refined: false });
        }
      } else if (refined) {
        yield { partition: entry.partition, bound };
        continue;
      } else {
        let least = Infinity;
        for (let at = 0; at < entry.boxes.length && least > 0; at += 4)
          least = Math.min(least, metric.boxes(cover, 0, entry.boxes, at));
        queue.push({ entry, bound: Math.max(least, heightGap(entry.heights, heights)), refined: true });
      }
      queue.sort((a, b) => b.bound - a.bound);
    }
  }

  private covers(boxes: ArrayLike<number>, points: boolean): Float64Array {
    const covers = Float64Array.from(boxes);
    for (let at = 0; at < covers.length; at += 4) this.metric?.cover(covers, at, points);
    return covers;
  }
}

/** 0 where either range is unknown. */
function heightGap(a: readonly number[], b: readonly number[]): number {
  return a.length === 0 || b.length === 0 ? 0 : Math.max(0, a[0] - b[1], b[0] - a[1]);
}
