/** A hull of hulls is the hull, so the state is the result. */
import { vectorOf } from "../../columns/build.js";
import { asBytes } from "../../columns/layouts.js";
import { groupRows } from "../../columns/selection.js";
import type { Vector } from "../../columns/vector.js";
import { isEmpty } from "../../geometry/measures.js";
import { convexHullOf } from "../../geometry/operations/distances.js";
import { lineOf, partsOf, wkbOf } from "../../geometry/parts.js";
import { GEOMETRY_COLLECTION, LINE_STRING } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import type { Accumulator, AggregateFunction } from "../entry.js";

export const HULL: AggregateFunction = {
  name: "ST_ConvexHull_Agg",
  description: "The least convex shape around all the geometries, on the plane. It is null if all are empty.",
  example: ["select ST_Area(ST_ConvexHull_Agg(ST_Point(x, y))) from (values (0, 0), (2, 0), (0, 2)) as t(x, y)", "2"],
  overloads: [
    {
      parameters: ["geometry"],
      result: "geometry",
      ignoresRepeats: true,
      state: () => [{ type: "geometry" }],
      accumulator: () => new Hull(),
    },
  ],
};

class Hull implements Accumulator {
  private readonly hulls: (Uint8Array | undefined)[] = [];
  private bytes = 0;

  add(groups: Int32Array, size: number, [vector]: readonly Vector[]): void {
    const wkb = asBytes(vector);
    const { order, starts } = groupRows(groups, size);
    const { hulls } = this;
    while (hulls.length < size) hulls.push(undefined);
    for (const group of new Set(groups)) {
      const rows = order.subarray(starts[group], starts[group + 1]).filter((row) => !wkb.nulls?.[row]);
      const known = hulls[group];
      const members = [...Array.from(rows, (row) => wkb.bytes(row)), ...(known ? [known] : [])];
      // The hull takes x and y alone from the members of a flat collection, whatever else they have.
      const header = new WkbWriter(9);
      header.header(GEOMETRY_COLLECTION);
      header.count(members.length);
      const hull = convexHullOf(Buffer.concat([header.bytes(), ...members]));
      if (isEmpty(hull)) continue;
      hulls[group] = hull;
      this.bytes += hull.length - (known?.length ?? 0);
    }
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.add(groups, size, state);
  }

  state(size: number): Vector[] {
    return [this.result(size)];
  }

  /** A line goes from left to right, so that the order of the rows does not show. */
  result(size: number): Vector {
    return vectorOf("geometry", size, (group) => {
      const hull = this.hulls[group];
      if (hull?.[1] !== LINE_STRING) return hull ?? null;
      const line = partsOf(hull);
      return wkbOf(
        lineOf(
          line,
          line.paths[0].toSorted((a, b) => a[0] - b[0] || a[1] - b[1]),
        ),
      );
    });
  }

  byteSize(): number {
    return this.bytes;
  }
}
