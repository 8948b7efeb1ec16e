/**
 * Finds the boxes of a stream that come near any item of a tree. A coarse grid of where the items lie turns most others
 * away in four loads. A number's cell only has to rise with the number, so no rounding can lose a box.
 */
import { meetsTree, type PackedTree } from "./packed-tree.js";

const CELLS = 256;
const ROW = CELLS + 1;

export class Sieve {
  /** The least x and y, and then the cells in a unit of each. */
  private readonly frame = new Float64Array(4);
  /** For each corner of a cell, how many cells below it and to its left hold an item. */
  private readonly held = new Int32Array(ROW * ROW);

  constructor(private readonly tree: PackedTree) {
    const { items, stride, count, nodes } = tree;
    const { frame, held } = this;
    const [minX, minY, maxX, maxY] = nodes.subarray(-4);
    frame.set([minX, minY, CELLS / (maxX - minX), CELLS / (maxY - minY)]);
    // A box adds one to the sums from its first cell on, and takes it away again after its last.
    const boxes = new Int32Array(ROW * ROW);
    for (let at = 0; at < count * stride; at += stride) {
      const left = cellOf(frame, 0, items[at]);
      const bottom = cellOf(frame, 1, items[at + 1]) * ROW;
      const right = cellOf(frame, 0, items[at + stride - 2]) + 1;
      const top = (cellOf(frame, 1, items[at + stride - 1]) + 1) * ROW;
      boxes[bottom + left]++;
      boxes[bottom + right]--;
      boxes[top + left]--;
      boxes[top + right]++;
    }
    for (let row = 0; row < CELLS; row++) sumRow(boxes, held, row * ROW);
  }

  /** The rows whose boxes, grown by `reach`, meet that of an item. */
  rowsNear(boxes: Float64Array, reach: number): Int32Array {
    const { frame, held, tree } = this;
    const near: number[] = [];
    for (let at = 0; at < boxes.length; at += 4) {
      const minX = boxes[at] - reach;
      const minY = boxes[at + 1] - reach;
      const maxX = boxes[at + 2] + reach;
      const maxY = boxes[at + 3] + reach;
      const left = cellOf(frame, 0, minX);
      const bottom = cellOf(frame, 1, minY) * ROW;
      const right = cellOf(frame, 0, maxX) + 1;
      const top = (cellOf(frame, 1, maxY) + 1) * ROW;
      const cells = held[top + right] - held[top + left] - held[bottom + right] + held[bottom + left];
      if (cells > 0 && meetsTree(tree, minX, minY, maxX, maxY)) near.push(at / 4);
    }
    return Int32Array.from(near);
  }
}

function cellOf(frame: Float64Array, axis: number, value: number): number {
  const cell = (value - frame[axis]) * frame[axis + 2];
  return cell >= CELLS ? CELLS - 1 : cell > 0 ? cell | 0 : 0;
}

function sumRow(boxes: Int32Array, held: Int32Array, start: number): void {
  for (let at = start, inRow = 0, heldInRow = 0; at < start + CELLS; at++) {
    inRow += boxes[at];
    boxes[at] = inRow + (start > 0 ? boxes[at - ROW] : 0);
    if (boxes[at] > 0) heldInRow++;
    held[at + ROW + 1] = held[at + 1] + heldInRow;
  }
}
