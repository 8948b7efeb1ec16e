/** Looks out for longitudes and latitudes that cannot be, among the rows that leave the cluster or are stored. */
import { extentOf } from "../../core/columns/geometry-vector.js";
import { asGeometries } from "../../core/columns/layouts.js";
import { IMPOSSIBLE, isLonLat, spanText } from "../../core/geometry/lon-lat.js";
import { warn } from "../../core/warnings.js";
import { shown } from "../../core/words.js";
import { type Flow, mapFlow } from "../operators/flow.js";

export function watchOutput(flow: Flow): Flow {
  const watched = [...flow.columns.entries()].filter(([, { type, crs }]) => type === "geometry" && crs?.geographic);
  if (watched.length === 0) return flow;
  return mapFlow(flow, flow.columns, (batch) => {
    for (const [position, { name }] of watched) {
      const extent = extentOf(asGeometries(batch.vector(position)).boxes());
      if (!extent || isLonLat(...extent)) continue;
      warn(
        IMPOSSIBLE,
        `The column ${shown(name)} is in longitude and latitude, but has ${spanText(extent)}. If the input is in another system, declare it with --crs. A planar function takes its distances in degrees: for metres, cast to geography.`,
      );
    }
    return [batch];
  });
}
