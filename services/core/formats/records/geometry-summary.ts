import { wkbBox } from "../../geometry/wkb.js";
import type { Block } from "../../rows/block.js";

/** Gathers what the header or the footer of a file says of a geometry column that is written. */
export class GeometrySummary {
  /** The box of the row that was last added, or NaNs if it is empty, and its WKB type with its dimensions. */
  readonly box = new Float64Array(4);
  lastCode = 0;
  private readonly bounds = Float64Array.of(1, 1, -1, -1).map((sign) => sign * Number.POSITIVE_INFINITY);
  private readonly seen = new Set<number>();

  constructor(readonly field: number) {}

  /** Returns false for a null. */
  add(block: Block, row: number): boolean {
    if (block.isNull(row, this.field)) return false;
    const { box, bounds } = this;
    const at = block.start(row, this.field);
    const code = block.view.getUint32(at + 1, true);
    if (code !== this.lastCode) this.seen.add(code);
    this.lastCode = code;
    wkbBox(block.view, at, box, 0);
    for (let i = 0; i < 2; i++) {
      if (box[i] < bounds[i]) bounds[i] = box[i];
      if (box[i + 2] > bounds[i + 2]) bounds[i + 2] = box[i + 2];
    }
    return true;
  }

  get codes(): number[] {
    return [...this.seen].sort((a, b) => a - b);
  }

  get hasM(): boolean {
    return this.codes.some((code) => code > 2000);
  }

  get extent(): number[] | null {
    return this.bounds[0] <= this.bounds[2] ? [...this.bounds] : null;
  }
}
