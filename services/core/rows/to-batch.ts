/** The fields of a block as columns, each read from the rows only when something asks for it. */
import { Batch } from "../columns/batch.js";
import { type Boxes, GeometryVector, takeBoxes } from "../columns/geometry-vector.js";
import { layoutOf } from "../columns/layouts.js";
import { geometryField } from "../columns/schema.js";
import { sequence } from "../columns/selection.js";
import {
  BooleanVector,
  BytesVector,
  type Nulls,
  NumberVector,
  type Vector,
  type VectorSource,
} from "../columns/vector.js";
import type { PackedTree } from "../index/packed-tree.js";
import type { Block } from "./block.js";

export function batchOf(block: Block): Batch {
  return Batch.of(
    block.count,
    block.fields.map((_, field) => new BlockColumn(block, field)),
  );
}

export function ordinalsOf(block: Block): NumberVector {
  return new NumberVector(block.ordinals);
}

export class BlockColumn implements VectorSource {
  readonly length: number;
  private geometries: GeometryVector | null = null;

  constructor(
    private readonly block: Block,
    private readonly field: number,
    readonly tree?: PackedTree,
  ) {
    this.length = block.count;
  }

  take(picked: Int32Array | null): Vector {
    const { block, field } = this;
    const rows = picked ?? sequence(0, block.count);
    const layout = layoutOf(block.fields[field].type);
    if (layout === "number") return numbersAt(block, field, rows);
    if (layout === "boolean") {
      const { values, nulls } = numbersAt(block, field, rows);
      return new BooleanVector(new Uint8Array(values), nulls);
    }
    if (layout !== "geometry") return bytesAt(block, field, rows, layout === "text");
    if (block.stride === 0 || field !== geometryField(block.fields))
      return GeometryVector.ofWkb(bytesAt(block, field, rows, false));
    if (picked) return this.boxedAt(rows, picked);
    this.geometries ??= this.boxedAt(rows, null);
    return this.geometries;
  }

  private boxedAt(rows: Int32Array, picked: Int32Array | null): GeometryVector {
    const { block, field } = this;
    const all: Boxes = { stride: block.stride === 2 ? 2 : 4, values: block.boxes };
    const boxes = picked ? takeBoxes(all, picked) : all;
    // Only a row with no box can be null, and a tree says which those are, so the others need not be touched.
    const first = picked ? 0 : (this.tree?.count ?? 0);
    let nulls: Nulls = null;
    for (let i = first; i < rows.length; i++) {
      if (!Number.isNaN(boxes.values[i * boxes.stride]) || (rows[i] >= 0 && !block.isNull(rows[i], field))) continue;
      nulls ??= new Uint8Array(rows.length);
      nulls[i] = 1;
    }
    return GeometryVector.ofBoxes(boxes, nulls, () => bytesAt(block, field, rows, false));
  }
}

function numbersAt(block: Block, field: number, rows: Int32Array): NumberVector {
  const { view, bytes, offsets, rowsAt } = block;
  const { type } = block.fields[field];
  const isDouble = type === "double";
  const isFloat = type === "float";
  const isWide = type === "int64" || type === "timestamp";
  const slot = block.slotsAt + field * 8;
  const values = new Float64Array(rows.length);
  let nulls: Nulls = null;
  let rest: Int16Array | null = null;
  for (let i = 0; i < rows.length; i++) {
    const start = rows[i] < 0 ? -1 : rowsAt + offsets[rows[i]];
    if (start < 0 || (bytes[start + (field >>> 3)] & (1 << (field & 7))) !== 0) {
      nulls ??= new Uint8Array(rows.length);
      nulls[i] = 1;
    } else if (isDouble) values[i] = view.getFloat64(start + slot, true);
    else if (isFloat) values[i] = view.getFloat32(start + slot, true);
    else if (!isWide) values[i] = view.getInt32(start + slot, true);
    else {
      const high = view.getInt32(start + slot + 4, true) * 2 ** 32;
      const low = view.getUint32(start + slot, true);
      values[i] = high + low;
      if (Math.abs(values[i]) <= Number.MAX_SAFE_INTEGER) continue;
      rest ??= new Int16Array(rows.length);
      rest[i] = high - values[i] + low;
    }
  }
  return new NumberVector(values, nulls, rest);
}

function bytesAt(block: Block, field: number, rows: Int32Array, isText: boolean): BytesVector {
  const { view, bytes, offsets, rowsAt } = block;
  const slot = block.slotsAt + field * 8;
  const starts = new Int32Array(rows.length);
  const ends = new Int32Array(rows.length);
  let nulls: Nulls = null;
  for (let i = 0; i < rows.length; i++) {
    const start = rows[i] < 0 ? -1 : rowsAt + offsets[rows[i]];
    if (start < 0 || (bytes[start + (field >>> 3)] & (1 << (field & 7))) !== 0) {
      nulls ??= new Uint8Array(rows.length);
      nulls[i] = 1;
    } else {
      starts[i] = start + view.getInt32(start + slot, true);
      ends[i] = starts[i] + view.getInt32(start + slot + 4, true);
    }
  }
  return new BytesVector(block, starts, ends, nulls, isText);
}
