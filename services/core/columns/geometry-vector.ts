import { type Box, unionOf } from "../geometry/box.js";
import { POINT, wkbBox, wkbType } from "../geometry/wkb.js";
import { BytesVector, heapOf, type Nulls, takeNulls, type Vector } from "./vector.js";

export const POINT_BYTES = 21;

/** The box of each row, with NaN for a null or empty geometry. */
export interface Boxes {
  /** 2 for x and y, which promises that every geometry with a place is a point. 4 for minX, minY, maxX, maxY. */
  readonly stride: 2 | 4;
  readonly values: Float64Array;
}

/** Geometries as canonical WKB, as boxes or as both. Each form is made when something first asks for it. */
export class GeometryVector implements Vector {
  private constructor(
    readonly length: number,
    readonly nulls: Nulls,
    /** The x and y of each row, where every value is known to be a point in two dimensions. */
    readonly xy: Float64Array | null,
    private wkbForm: BytesVector | (() => BytesVector),
    private boxForm: Boxes | (() => Boxes) | null,
  ) {}

  /** A null or empty point is a pair of NaNs. */
  static ofPoints(xy: Float64Array, nulls: Nulls = null): GeometryVector {
    return new GeometryVector(xy.length / 2, nulls, xy, () => pointsAsWkb(xy, nulls), { stride: 2, values: xy });
  }

  static ofWkb(wkb: BytesVector, boxes: Boxes | null = null): GeometryVector {
    return new GeometryVector(wkb.length, wkb.nulls, null, wkb, boxes);
  }

  /** For a source whose boxes are at hand and whose WKB takes work to find. */
  static ofBoxes(boxes: Boxes, nulls: Nulls, wkb: () => BytesVector): GeometryVector {
    return new GeometryVector(boxes.values.length / boxes.stride, nulls, null, wkb, boxes);
  }

  wkb(): BytesVector {
    if (typeof this.wkbForm === "function") this.wkbForm = this.wkbForm();
    return this.wkbForm;
  }

  boxes(): Boxes {
    if (typeof this.boxForm === "function") this.boxForm = this.boxForm();
    this.boxForm ??= boxesOf(this.wkb());
    return this.boxForm;
  }

  /** Whether asking for the boxes would read no WKB. */
  get hasBoxes(): boolean {
    return this.boxForm !== null;
  }

  /** The same values as x and y alone, if they are all points in two dimensions. */
  compacted(): GeometryVector {
    if (this.xy || !haveLength(this.wkb(), POINT_BYTES)) return this;
    const { stride, values } = this.boxes().stride === 2 ? this.boxes() : boxesOf(this.wkb());
    return stride === 2 ? GeometryVector.ofPoints(values, this.nulls) : this;
  }

  get(row: number): Uint8Array | null {
    return this.nulls?.[row] ? null : this.wkb().bytes(row);
  }

  take(rows: Int32Array | null): GeometryVector {
    if (rows === null) return this;
    const nulls = takeNulls(this.nulls, rows);
    if (this.xy) return GeometryVector.ofPoints(takeBoxes({ stride: 2, values: this.xy }, rows).values, nulls);
    const boxes = this.hasBoxes ? (): Boxes => takeBoxes(this.boxes(), rows) : null;
    return new GeometryVector(rows.length, nulls, null, () => this.wkb().take(rows), boxes);
  }

  byteSize(): number {
    return this.xy ? this.xy.byteLength : this.wkb().byteSize() + this.length * 32;
  }
}

export function takeBoxes({ stride, values }: Boxes, rows: Int32Array): Boxes {
  const taken = new Float64Array(rows.length * stride);
  for (let i = 0, to = 0; i < rows.length; i++, to += stride) {
    const from = rows[i] * stride;
    if (from < 0) {
      for (let k = 0; k < stride; k++) taken[to + k] = Number.NaN;
      continue;
    }
    taken[to] = values[from];
    taken[to + 1] = values[from + 1];
    if (stride === 4) {
      taken[to + 2] = values[from + 2];
      taken[to + 3] = values[from + 3];
    }
  }
  return { stride, values: taken };
}

/** The same boxes with four numbers each. */
export function fullBoxes({ stride, values }: Boxes): Float64Array {
  if (stride === 4) return values;
  const full = new Float64Array(values.length * 2);
  for (let i = 0; i < full.length; i++) full[i] = values[(i >>> 2) * 2 + (i & 1)];
  return full;
}

function haveLength({ starts, ends, nulls, length }: BytesVector, bytes: number): boolean {
  for (let row = 0; row < length; row++) if (ends[row] - starts[row] !== bytes && !nulls?.[row]) return false;
  return true;
}

export function isAllPoints({ heap: { view }, starts, nulls, length }: BytesVector): boolean {
  for (let i = 0; i < length; i++) if (!nulls?.[i] && wkbType(view, starts[i]) !== POINT) return false;
  return true;
}

function boxesOf(wkb: BytesVector): Boxes {
  const { starts, nulls, length } = wkb;
  const { view } = wkb.heap;
  const stride = isAllPoints(wkb) ? 2 : 4;
  const values = new Float64Array(length * stride);
  for (let i = 0; i < length; i++) {
    if (nulls?.[i]) values.fill(Number.NaN, i * stride, (i + 1) * stride);
    else if (stride === 2) {
      values[i * 2] = view.getFloat64(starts[i] + 5, true);
      values[i * 2 + 1] = view.getFloat64(starts[i] + 13, true);
    } else if (i > 0 && starts[i] === starts[i - 1] && !nulls?.[i - 1]) values.copyWithin(i * 4, i * 4 - 4, i * 4);
    else wkbBox(view, starts[i], values, i * 4);
  }
  return { stride, values };
}

/** As WKB, in `POINT_BYTES`. */
export function writePoint(view: DataView, at: number, x: number, y: number): void {
  view.setUint8(at, 1);
  view.setUint32(at + 1, POINT, true);
  view.setFloat64(at + 5, x, true);
  view.setFloat64(at + 13, y, true);
}

function pointsAsWkb(xy: Float64Array, nulls: Nulls): BytesVector {
  const length = xy.length / 2;
  const heap = heapOf(new Uint8Array(length * POINT_BYTES));
  const { view } = heap;
  const offsets = new Int32Array(length + 1);
  for (let i = 0, at = 0; i < length; offsets[++i] = at) {
    if (nulls?.[i]) continue;
    writePoint(view, at, xy[i * 2], xy[i * 2 + 1]);
    at += POINT_BYTES;
  }
  return new BytesVector(heap, offsets.subarray(0, length), offsets.subarray(1), nulls, false);
}

/** The box of them all, or null if none has a place. */
export function extentOf({ stride, values }: Boxes): Box | null {
  return unionOf(values, stride);
}
