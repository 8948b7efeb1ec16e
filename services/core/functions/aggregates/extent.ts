import { vectorOf } from "../../columns/build.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import { NumberVector, type Vector } from "../../columns/vector.js";
import { envelope } from "../../geometry/operations/construct.js";
import { grown } from "../../grow.js";
import type { Accumulator, AggregateFunction } from "../entry.js";

const SIDES = [0, 1, 2, 3];

export const EXTENT: AggregateFunction = {
  name: "ST_Extent",
  aliases: ["ST_Extent_Agg", "ST_Envelope_Agg"],
  description: "The box around all the geometries, as a geometry. It is null if all are empty.",
  example: [
    "select ST_Extent(ST_Point(x, y)) from (values (1, 2), (3, 0)) as t(x, y)",
    "POLYGON((1 0,1 2,3 2,3 0,1 0))",
  ],
  overloads: [
    {
      parameters: ["geometry"],
      result: "geometry",
      ignoresRepeats: true,
      state: () => SIDES.map(() => ({ type: "double" })),
      accumulator: () => new Extent(),
    },
  ],
};

class Extent implements Accumulator {
  /** For each group minX, minY, -maxX and -maxY, so that all four are minima. */
  private bounds = new Float64Array(0);

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    const bounds = this.grow(size);
    const { stride, values } = asGeometries(args[0]).boxes();
    for (let row = 0, from = 0; row < groups.length; row++, from += stride) {
      if (Number.isNaN(values[from]) || Number.isNaN(values[from + 1])) continue;
      const at = groups[row] * 4;
      bounds[at] = Math.min(bounds[at], values[from]);
      bounds[at + 1] = Math.min(bounds[at + 1], values[from + 1]);
      bounds[at + 2] = Math.min(bounds[at + 2], -values[from + stride - 2]);
      bounds[at + 3] = Math.min(bounds[at + 3], -values[from + stride - 1]);
    }
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    const bounds = this.grow(size);
    for (const side of SIDES) {
      const { values } = asNumbers(state[side]);
      for (let row = 0; row < groups.length; row++) {
        const at = groups[row] * 4 + side;
        bounds[at] = Math.min(bounds[at], values[row]);
      }
    }
  }

  state(size: number): Vector[] {
    const bounds = this.grow(size);
    return SIDES.map((side) => new NumberVector(new Float64Array(size).map((_, group) => bounds[group * 4 + side])));
  }

  result(size: number): Vector {
    const bounds = this.grow(size);
    return vectorOf("geometry", size, (group) => {
      const at = group * 4;
      return bounds[at] === Infinity ? null : envelope(bounds[at], bounds[at + 1], -bounds[at + 2], -bounds[at + 3]);
    });
  }

  byteSize(): number {
    return this.bounds.byteLength;
  }

  private grow(size: number): Float64Array {
    this.bounds = grown(this.bounds, size * 4, Infinity);
    return this.bounds;
  }
}
