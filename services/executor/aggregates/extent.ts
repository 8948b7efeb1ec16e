import type { Value } from "../../core/columns/schema.js";
import { envelope } from "../../core/geometry/construct.js";
import { wkbBox } from "../../core/geometry/wkb.js";
import { grown, type Input, type Reader, type Summary } from "./accumulator.js";

/** `st_extent`. Empty geometries add nothing, and a group that has no others gives null. */
export class Extent implements Summary {
  /** For each group minX, minY, -maxX and -maxY, so that all four are minima. */
  private bounds: Float64Array = new Float64Array(0);
  private readonly box = new Float64Array(4);

  get byteSize(): number {
    return this.bounds.byteLength;
  }

  grow(size: number): void {
    this.bounds = grown(this.bounds, size * 4, Infinity);
  }

  add({ groups, value }: Input): void {
    let view: DataView | undefined;
    for (let i = 0; i < groups.length; i++) {
      const wkb = value?.(i);
      if (!(wkb instanceof Uint8Array)) continue;
      if (view?.buffer !== wkb.buffer) view = new DataView(wkb.buffer);
      if (wkbBox(view, wkb.byteOffset, this.box, 0)) this.extend(groups[i]);
    }
  }

  merge(groups: Int32Array, state: readonly Reader[]): void {
    for (let i = 0; i < groups.length; i++) {
      if (state[0](i) === null) continue;
      for (let side = 0; side < 4; side++) this.box[side] = Number(state[side](i));
      this.extend(groups[i]);
    }
  }

  state(group: number): Value[] {
    return this.boxOf(group) ?? [null, null, null, null];
  }

  results(): Reader {
    return (group) => {
      const box = this.boxOf(group);
      return box && envelope(...box);
    };
  }

  private boxOf(group: number): [number, number, number, number] | null {
    const { bounds } = this;
    const at = group * 4;
    return bounds[at] === Infinity ? null : [bounds[at], bounds[at + 1], -bounds[at + 2], -bounds[at + 3]];
  }

  private extend(group: number): void {
    const { bounds, box } = this;
    for (let side = 0, at = group * 4; side < 4; side++, at++) {
      bounds[at] = Math.min(bounds[at], side < 2 ? box[side] : -box[side]);
    }
  }
}
