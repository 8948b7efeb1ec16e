/** Tests pairs one by one, where they are too few or too scattered for a walk of two trees. */
import { loadGeos } from "../../../core/geometry/geos.js";
import { boxesMiss } from "../../../core/geometry/intersects.js";
import { metricOf } from "../../../core/geometry/metrics.js";
import { needsGeos, relate } from "../../../core/geometry/predicates.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { predicates } from "../../../core/rpc/wire.js";
import { type Matches, pickMatches } from "../matches.js";
import type { Geometries } from "./geometries.js";

/** The pairs that meet the spatial condition. */
export async function testPairs(
  pairs: Matches,
  probe: Geometries,
  build: Geometries,
  match: wire.SpatialMatch,
): Promise<Matches> {
  const predicate = match.predicate && predicates.decode(match.predicate);
  if (predicate && needsGeos(predicate, probe.boxes.stride === 2 || build.boxes.stride === 2)) await loadGeos();
  const [metric, limit] = [metricOf(match), match.distance ?? 0];
  const distances = new Float64Array(pairs.probe.length);
  const passing = pairs.probe
    .map((_, i) => i)
    .filter((i) => {
      if (!probe.hasPlace(pairs.probe[i]) || !build.hasPlace(pairs.build[i])) return false;
      const [a, b] = [probe.shape(pairs.probe[i]), build.shape(pairs.build[i])];
      if (predicate) return relate(predicate, a, b);
      if (match.boxes) return !boxesMiss(a, b);
      distances[i] = metric.between(a, b, limit);
      return distances[i] <= limit;
    });
  return pickMatches({ ...pairs, distances }, passing);
}
