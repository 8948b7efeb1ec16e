import fc from "fast-check";
import { expect, test } from "vitest";
import { ConvexHull } from "../../services/core/geometry/convex-hull.js";
import { geos, loadGeos, readGeos, writeGeos } from "../../services/core/geometry/geos.js";
import { partsOf, wkbOf } from "../../services/core/geometry/parts.js";
import { viewOf } from "../../services/core/view.js";

test("a hull has the type and the vertices that GEOS gives it", async () => {
  await loadGeos();
  const hull = new ConvexHull();
  const coordinate = fc.oneof(
    fc.integer({ min: 0, max: 3 }),
    fc.integer({ min: -999, max: 999 }).map((n) => n / 8),
  );
  const scattered = fc.array(fc.tuple(coordinate, coordinate), { minLength: 1, maxLength: 70, size: "max" });
  const inLine = fc
    .tuple(fc.array(coordinate, { minLength: 1, maxLength: 4 }), fc.integer({ min: -1, max: 1 }), fc.boolean())
    .map(([steps, slope, isUpright]) => steps.map((step) => (isUpright ? [1, step] : [step, step * slope + 0])));
  const property = fc.property(fc.oneof(scattered, inLine), fc.boolean(), (places, hasZ) => {
    const members = places.map(([x, y]) => ({
      type: 1,
      hasZ,
      hasM: false,
      paths: [[hasZ ? [x, y, x - y] : [x, y]]],
      members: [],
    }));
    const wkb = wkbOf({ type: 4, hasZ, hasM: false, paths: [], members });
    const ours = new Uint8Array(hull.find(viewOf(wkb), 0));
    const length = hull.write(viewOf(ours), 0);
    expect(partsOf(ours.subarray(0, length))).toEqual(partsOf(writeGeos(geos().GEOSConvexHull(readGeos(wkb)))));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
