/**
 * A coarse grid of where the build side lies, a bit for each cell. Probe rows that fall in no marked cell are dropped
 * before they are sorted, which is most of the work on a row that matches nothing.
 */
import type { Boxes } from "../../../core/columns/geometry-vector.js";
import type { PackedTree } from "../../../core/index/packed-tree.js";

/** Cells along each side. The grid then takes 512 kB, which stays in the processor's cache. */
const CELLS = 2048;
const WORDS = CELLS / 32;
/** Marking stops being worth its cost past about this many words. */
const MOST_MARKED_WORDS = 4 << 20;

export class Occupancy {
  private readonly bits = new Int32Array(CELLS * WORDS);
  private readonly minX: number;
  private readonly minY: number;
  private readonly maxX: number;
  private readonly maxY: number;
  private readonly scaleX: number;
  private readonly scaleY: number;

  /** `reach` is how far from a box of the tree a match may lie. */
  constructor({ nodes, items, stride, count }: PackedTree, reach: number) {
    const [minX, minY, maxX, maxY] = nodes.subarray(-4);
    // The margin covers the rounding of a distance.
    const margin = reach + (reach + Math.max(-minX, -minY, maxX, maxY, 0)) * 1e-12;
    [this.minX, this.minY, this.maxX, this.maxY] = [minX - margin, minY - margin, maxX + margin, maxY + margin];
    const scale = (size: number): number => (Number.isFinite(CELLS / size) ? (CELLS - 1) / size : 0);
    [this.scaleX, this.scaleY] = [scale(this.maxX - this.minX), scale(this.maxY - this.minY)];
    const far = stride - 2;
    let budget = MOST_MARKED_WORDS + count * 4;
    for (let at = 0; at < count * stride && budget > 0; at += stride)
      budget -= this.mark(
        items[at] - margin,
        items[at + 1] - margin,
        items[at + far] + margin,
        items[at + far + 1] + margin,
      );
    if (budget <= 0) this.bits.fill(-1);
  }

  /** The rows that may match. A shape is tested against the extent alone. */
  survivors({ stride, values }: Boxes): Int32Array {
    const { bits, minX, minY, maxX, maxY, scaleX, scaleY } = this;
    const rows = new Int32Array(values.length / stride);
    let count = 0;
    for (let row = 0, at = 0; row < rows.length; row++, at += stride) {
      const x = values[at];
      const y = values[at + 1];
      if (!(x <= maxX && y <= maxY && values[at + stride - 2] >= minX && values[at + stride - 1] >= minY)) continue;
      rows[count] = row;
      const column = ((x - minX) * scaleX) | 0;
      count += stride === 4 ? 1 : (bits[(((y - minY) * scaleY) | 0) * WORDS + (column >>> 5)] >>> (column & 31)) & 1;
    }
    return rows.subarray(0, count);
  }

  /** Returns the words that it touched. */
  private mark(minX: number, minY: number, maxX: number, maxY: number): number {
    const { bits, scaleX, scaleY } = this;
    const left = ((minX - this.minX) * scaleX) | 0;
    const right = ((maxX - this.minX) * scaleX) | 0;
    const bottom = ((minY - this.minY) * scaleY) | 0;
    const top = ((maxY - this.minY) * scaleY) | 0;
    const first = left >>> 5;
    const last = right >>> 5;
    for (let word = first; word <= last; word++) {
      const mask = (word === first ? -1 << (left & 31) : -1) & (word === last ? -1 >>> (31 - (right & 31)) : -1);
      for (let row = bottom; row <= top; row++) bits[row * WORDS + word] |= mask;
    }
    return (last - first + 1) * (top - bottom + 1);
  }
}
