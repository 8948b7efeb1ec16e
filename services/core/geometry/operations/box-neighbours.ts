import { hilbertSort } from "../../index/hilbert.js";
import { DEFAULT_NODE_SIZE, packTree, searchTree } from "../../index/packed-tree.js";
import { reachOf } from "../planar.js";

/** Calls `visit` for each item whose box is within a distance of another's. A box of NaNs is near nothing. */
export function boxNeighbours(
  boxes: Float64Array,
  stride: 2 | 4,
  distance: number,
): (item: number, visit: (other: number) => void) => void {
  const { order, placed, items } = hilbertSort(boxes, stride, boxes.length / stride);
  const tree = packTree(items, stride, placed, DEFAULT_NODE_SIZE);
  const reach = reachOf(distance);
  return (item, visit) => {
    const [low, high] = [item * stride, item * stride + stride - 2];
    searchTree(
      tree,
      boxes[low] - reach,
      boxes[low + 1] - reach,
      boxes[high] + reach,
      boxes[high + 1] + reach,
      (from, to) => {
        for (let at = from; at < to; at++) visit(order[at]);
      },
    );
  };
}
