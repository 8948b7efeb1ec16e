import { ELLIPSOID } from "./ellipsoid.js";
import type { Metric } from "./metric.js";
import { PLANAR } from "./planar.js";
import { SPHERE } from "./sphere.js";

/** The ellipsoid is a refinement of the sphere, so `sphere` is set with it. */
export function metricOf({ sphere, ellipsoid }: { readonly sphere: boolean; readonly ellipsoid?: boolean }): Metric {
  return ellipsoid ? ELLIPSOID : sphere ? SPHERE : PLANAR;
}
