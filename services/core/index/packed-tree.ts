/**
 * A static R-tree with no pointers, over boxes that are already in tree order.
 *
 *   nodes:  | level 0 (leaves) | level 1 | ... | root |      minX, minY, maxX, maxY for each node
 *   levels:  0                  ^         ^     ^      ^ total
 *
 * Node j of level l covers the children from j * nodeSize of level l - 1, and so the items from
 * j * nodeSize^(l + 1).
 */
import { GeoshardError } from "../errors.js";
import { checkNodeSize } from "./node-size.js";

export { checkNodeSize, DEFAULT_NODE_SIZE, MAX_NODE_SIZE, MIN_NODE_SIZE } from "./node-size.js";

export interface PackedTree {
  count: number;
  nodeSize: number;
  /** Numbers per item: 2 for x, y and 4 for minX, minY, maxX, maxY. */
  stride: 2 | 4;
  items: Float64Array;
  nodes: Float64Array;
  /** The first node of each level, then the number of nodes. */
  levels: Int32Array;
}

/** Takes the item positions `from` to `to - 1`. `inside` says that all their boxes lie within the search box. */
export type RunVisitor = (from: number, to: number, inside: boolean) => void;

export function nodeCount(count: number, nodeSize: number): number {
  const levels = levelStarts(count, nodeSize);
  return levels[levels.length - 1];
}

/** The boxes of the first `count` rows of `order`, in that order. */
export function gatherBoxes(boxes: Float64Array, stride: 2 | 4, order: Int32Array, count: number): Float64Array {
  const items = new Float64Array(count * stride);
  for (let i = 0, to = 0; i < count; i++, to += stride) {
    const from = order[i] * stride;
    items[to] = boxes[from];
    items[to + 1] = boxes[from + 1];
    if (stride === 4) {
      items[to + 2] = boxes[from + 2];
      items[to + 3] = boxes[from + 3];
    }
  }
  return items;
}

/** Builds the nodes over the first `count` items, which must all have a place. The items are not copied. */
export function packTree(items: Float64Array, stride: 2 | 4, count: number, nodeSize: number): PackedTree {
  const tree = openTree(items, stride, count, nodeSize, new Float64Array(nodeCount(count, nodeSize) * 4));
  const { nodes, levels } = tree;
  coverRuns(items, stride, 0, count, nodeSize, nodes, 0);
  for (let level = 1; level + 1 < levels.length; level++) {
    coverRuns(nodes, 4, levels[level - 1], levels[level], nodeSize, nodes, levels[level]);
  }
  // Math.min and Math.max carry a NaN up to the root, where it would hide every item.
  if (nodes.subarray(-4).some(Number.isNaN)) {
    throw new GeoshardError("internal", "An R-tree was given a box with a NaN. Pack only the rows that have a place.");
  }
  return tree;
}

/** A tree over the `nodes` that `packTree` made earlier. Nothing is parsed or copied. */
export function openTree(
  items: Float64Array,
  stride: 2 | 4,
  count: number,
  nodeSize: number,
  nodes: Float64Array,
): PackedTree {
  const levels = levelStarts(count, nodeSize);
  const total = levels[levels.length - 1];
  if (nodes.length !== total * 4 || items.length < count * stride) {
    throw new GeoshardError(
      "damaged",
      `An R-tree has ${items.length / stride} boxes and ${nodes.length / 4} nodes, but needs ${count} and ${total}. Load the dataset again.`,
    );
  }
  return { count, nodeSize, stride, items, nodes, levels };
}

/** Visits, in ascending order, the runs of items that meet the closed box. `visit` may search again. */
export function searchTree(
  tree: PackedTree,
  minX: number,
  minY: number,
  maxX: number,
  maxY: number,
  visit: RunVisitor,
): void {
  const { count, nodeSize, nodes, levels } = tree;
  if (count === 0 || !(minX <= maxX && minY <= maxY)) return;
  const top = levels.length - 2;
  // Positions imply the parents, so the walk needs no stack.
  let level = top;
  let node = 0;
  let end = 1;
  let span = nodeSize;
  for (let below = 0; below < top; below++) span *= nodeSize;
  for (;;) {
    let at = (levels[level] + node) * 4;
    while (node < end && (nodes[at] > maxX || nodes[at + 2] < minX || nodes[at + 1] > maxY || nodes[at + 3] < minY)) {
      node++;
      at += 4;
    }
    if (node === end) {
      if (++level >= top) return;
      span *= nodeSize;
      const parent = ((end - 1) / nodeSize) | 0;
      node = parent + 1;
      end = Math.min(parent - (parent % nodeSize) + nodeSize, levels[level + 1] - levels[level]);
    } else if (nodes[at] >= minX && nodes[at + 2] <= maxX && nodes[at + 1] >= minY && nodes[at + 3] <= maxY) {
      visit(node * span, Math.min(++node * span, count), true);
    } else if (level === 0) {
      searchLeaf(tree, node++, minX, minY, maxX, maxY, visit);
    } else {
      level--;
      span /= nodeSize;
      node *= nodeSize;
      end = Math.min(node + nodeSize, levels[level + 1] - levels[level]);
    }
  }
}

/** Whether any item meets the closed box. It stops at the first. */
export function meetsTree(tree: PackedTree, minX: number, minY: number, maxX: number, maxY: number): boolean {
  const { nodes, items, levels, nodeSize, count, stride } = tree;
  const meets = (level: number, from: number, to: number): boolean => {
    const boxes = level < 0 ? items : nodes;
    const step = level < 0 ? stride : 4;
    for (let i = from, at = (level < 0 ? from : levels[level] + from) * step; i < to; i++, at += step) {
      if (!(boxes[at] <= maxX && boxes[at + 1] <= maxY && boxes[at + step - 2] >= minX && boxes[at + step - 1] >= minY))
        continue;
      if (level < 0) return true;
      const below = level === 0 ? count : levels[level] - levels[level - 1];
      if (meets(level - 1, i * nodeSize, Math.min((i + 1) * nodeSize, below))) return true;
    }
    return false;
  };
  return count > 0 && meets(levels.length - 2, 0, 1);
}

/** At most `most` boxes that cover all items: the lowest level that fits, with its largest nodes opened. */
export function upperBoxes(tree: PackedTree, most: number): Float64Array {
  if (!(most >= 1)) throw new GeoshardError("internal", `${most} boxes cannot cover an R-tree. Ask for 1 or more.`);
  const { nodeSize, nodes, levels } = tree;
  if (tree.count === 0) return new Float64Array(0);
  let level = 0;
  while (levels[level + 1] - levels[level] > most) level++;
  const first = levels[level];
  const size = levels[level + 1] - first;
  if (level === 0) return nodes.slice(0, size * 4);

  const area = (node: number): number =>
    (nodes[node * 4 + 2] - nodes[node * 4]) * (nodes[node * 4 + 3] - nodes[node * 4 + 1]);
  const largestFirst = Array.from({ length: size }, (_, j) => first + j).sort((a, b) => area(b) - area(a));
  const chosen: number[] = [];
  let room = most - size;
  for (const node of largestFirst) {
    const from = levels[level - 1] + (node - first) * nodeSize;
    const to = Math.min(from + nodeSize, first);
    if (to - from - 1 > room) {
      chosen.push(node);
    } else {
      room -= to - from - 1;
      for (let child = from; child < to; child++) chosen.push(child);
    }
  }
  return gatherBoxes(nodes, 4, Int32Array.from(chosen), chosen.length);
}

function levelStarts(count: number, nodeSize: number): Int32Array {
  checkNodeSize(nodeSize);
  const starts = [0];
  for (let size = count; size > (starts.length === 1 ? 0 : 1); ) {
    size = Math.ceil(size / nodeSize);
    starts.push(starts[starts.length - 1] + size);
  }
  return Int32Array.from(starts);
}

/** Writes, from node `first` on, the cover of each run of `nodeSize` boxes in `boxes[from..to)`. */
function coverRuns(
  boxes: Float64Array,
  stride: 2 | 4,
  from: number,
  to: number,
  nodeSize: number,
  nodes: Float64Array,
  first: number,
): void {
  const far = stride - 2;
  for (let start = from, out = first * 4; start < to; start += nodeSize, out += 4) {
    const end = Math.min(start + nodeSize, to) * stride;
    let minX = Infinity;
    let minY = Infinity;
    let maxX = -Infinity;
    let maxY = -Infinity;
    for (let at = start * stride; at < end; at += stride) {
      minX = Math.min(minX, boxes[at]);
      minY = Math.min(minY, boxes[at + 1]);
      maxX = Math.max(maxX, boxes[at + far]);
      maxY = Math.max(maxY, boxes[at + far + 1]);
    }
    nodes[out] = minX;
    nodes[out + 1] = minY;
    nodes[out + 2] = maxX;
    nodes[out + 3] = maxY;
  }
}

function searchLeaf(
  { items, stride, count, nodeSize }: PackedTree,
  leaf: number,
  minX: number,
  minY: number,
  maxX: number,
  maxY: number,
  visit: RunVisitor,
): void {
  const far = stride - 2;
  const end = Math.min((leaf + 1) * nodeSize, count);
  let start = -1;
  let inside = true;
  for (let item = leaf * nodeSize, at = item * stride; item < end; item++, at += stride) {
    if (items[at + 1] <= maxY && items[at + far + 1] >= minY && items[at] <= maxX && items[at + far] >= minX) {
      const within =
        far === 0 || (items[at] >= minX && items[at + 1] >= minY && items[at + 2] <= maxX && items[at + 3] <= maxY);
      if (start >= 0 && within === inside) continue;
      if (start >= 0) visit(start, item, inside);
      start = item;
      inside = within;
    } else if (start >= 0) {
      visit(start, item, inside);
      start = -1;
    }
  }
  if (start >= 0) visit(start, end, inside);
}
