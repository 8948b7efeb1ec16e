import { GEOMETRY, geometryField } from "../../core/columns/schema.js";
import { Shape } from "../../core/geometry/shape.js";
import { wkbBox } from "../../core/geometry/wkb.js";
import { gatherBoxes } from "../../core/index/packed-tree.js";
import { type Batch, columnNamed, isSequence } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";

/** A geometry of fewer bytes is too small to index, and is read afresh each time. */
const KEPT_BYTES = 400;
/** A prepared shape takes about this many times the bytes of its WKB. */
const PREPARED_FACTOR = 5;
let keptLimit = 0;

/** Shapes are all dropped once those kept on this thread take about this much memory. */
export function limitKeptShapes(bytes: number): void {
  keptLimit = bytes / PREPARED_FACTOR;
}

/** Prepared shapes by the place of their WKB. They last as long as their block, so a stored polygon is prepared once. */
let kept = new WeakMap<Block, Map<number, Shape>>();
let keptBytes = 0;

/** The geometry column of a batch, read in place. */
export class Geometries {
  readonly stride: 2 | 4;
  readonly block: Block;
  readonly rows: Int32Array;
  readonly field: number;
  /** Whether the block's boxes are those of this column, and every row is a row of the block. */
  private readonly boxed: boolean;
  private readonly scratch = new Shape();

  constructor(batch: Batch) {
    const { source, field } = columnNamed(batch, GEOMETRY);
    ({ block: this.block, rows: this.rows } = batch.sources[source]);
    this.field = field;
    this.boxed = field === geometryField(this.block.fields) && (source === 0 || !this.rows.includes(-1));
    this.stride = this.boxed && this.block.stride === 2 ? 2 : 4;
  }

  /** The box of each row of the batch. */
  boxes(): Float64Array {
    const { block, rows, field, stride } = this;
    if (this.boxed) return isSequence(rows) ? block.boxes : gatherBoxes(block.boxes, stride, rows, rows.length);
    const boxes = new Float64Array(rows.length * 4).fill(Number.NaN);
    for (const [i, row] of rows.entries()) {
      if (row >= 0 && !block.isNull(row, field)) wkbBox(block.view, block.start(row, field), boxes, i * 4);
    }
    return boxes;
  }

  /** The shape of a row that has a box. A small one is valid only until the next call. */
  shape(i: number): Shape {
    const { block, field } = this;
    const row = this.rows[i];
    const start = block.start(row, field);
    const length = block.length(row, field);
    return length < KEPT_BYTES ? this.scratch.reset(block.view, start, length) : keptShape(block, start, length);
  }
}

function keptShape(block: Block, start: number, length: number): Shape {
  const known = kept.get(block)?.get(start);
  if (known) return known;
  if (keptBytes > keptLimit) [kept, keptBytes] = [new WeakMap(), 0];
  const shape = new Shape().reset(block.view, start, length);
  kept.set(block, (kept.get(block) ?? new Map<number, Shape>()).set(start, shape));
  keptBytes += length;
  return shape;
}
