/** A map on which shapes of the globe can be buffered or overlaid. PROJ must be loaded. */
import { RADIANS } from "../geometry/arcs.js";
import { Geodesic } from "../geometry/ellipsoid.js";
import { segmentizeOnGlobe } from "../geometry/geodesy.js";
import { membersOf, partsOf, wkbOf } from "../geometry/parts.js";
import { dot, normalized, placeOf, plus, unitVector, type Vector3 } from "../geometry/vectors.js";
import { type Conversion, conversionOf } from "./conversion.js";
import { type Crs, LON_LAT } from "./crs.js";
import { moveVertices } from "./reproject.js";

/** Metres. Further from its middle, a zone's scale is off by over half a percent. */
const WIDEST_IN_ZONE = 500_000;
/** Metres. A longer arc is no straight line on a map of a continent. */
const LONGEST_EDGE = 50_000;

/**
 * Runs a planar operation in metres. The map is the zone that PostGIS picks, so that results agree. Where it has none
 * that fits, or the result would `reach` far beyond one, the map is equidistant about the shapes' middle.
 */
export function onLocalPlane(
  shapes: readonly Uint8Array[],
  reach: number,
  operation: (shapes: Uint8Array[]) => Uint8Array,
): Uint8Array {
  const vertices = shapes.flatMap((wkb) => membersOf(partsOf(wkb)).flatMap(({ paths }) => paths.flat()));
  if (vertices.length === 0) return operation([...shapes]);
  const { middle, width, height } = spreadOf(vertices.map(([x, y]) => unitVector(x, y)));
  const zone = reach <= WIDEST_IN_ZONE ? zoneOf(middle, width, height) : null;
  const there = zone ? conversionOf(LON_LAT, mapOf(zone)) : equidistant(middle);
  const dense = zone ? shapes : shapes.map((wkb) => wkbOf(segmentizeOnGlobe(partsOf(wkb), LONGEST_EDGE)));
  const result = operation(dense.map((wkb) => moveVertices(there, wkb)));
  return moveVertices({ ...there, from: there.to, to: there.from, forward: there.backward }, result);
}

function mapOf(definition: string): Crs {
  return { name: definition, definition, geographic: false, metresPerUnit: 1 };
}

/** In degrees, from the corners of the box round the unit vectors. */
function spreadOf(vectors: readonly Vector3[]): { middle: [number, number]; width: number; height: number } {
  const [low, high] = [Math.min, Math.max].map((pick) =>
    vectors.reduce((a, b): Vector3 => [pick(a[0], b[0]), pick(a[1], b[1]), pick(a[2], b[2])]),
  );
  const corners = Array.from({ length: 8 }, (_, i) =>
    normalized([(i & 1 ? high : low)[0], (i & 2 ? high : low)[1], (i & 4 ? high : low)[2]]),
  );
  const latitudes = corners.map((corner) => placeOf(corner)[1]);
  const flat = corners.slice(0, 4).map(([x, y]) => normalized([x, y, 0]));
  const cosine = Math.min(1, ...flat.flatMap((a) => flat.map((b) => dot(a, b))));
  return {
    middle: placeOf(corners.reduce((a, b) => plus(a, b))),
    width: Math.acos(Math.max(-1, cosine)) / RADIANS,
    height: Math.max(...latitudes) - Math.min(...latitudes),
  };
}

function zoneOf([x, y]: readonly number[], width: number, height: number): string | null {
  const equalArea = (longitude: number, latitude: number): string =>
    `+proj=laea +lon_0=${longitude} +lat_0=${latitude} +datum=WGS84`;
  if (Math.abs(y) > 70 && height < 45) return y > 0 ? equalArea(-40, 90) : equalArea(0, -90);
  if (width < 6)
    return `+proj=utm +zone=${Math.min(60, Math.floor((x + 186) / 6))}${y < 0 ? " +south" : ""} +datum=WGS84`;
  const latitude = 30 * Math.floor(y / 30) + 15;
  const size = Math.abs(latitude) < 30 ? 30 : Math.abs(latitude) < 60 ? 45 : 90;
  return height < 25 && width < size ? equalArea(size * (Math.floor(x / size) + 0.5), latitude) : null;
}

function equidistant([longitude, latitude]: readonly number[]): Conversion {
  return {
    from: LON_LAT,
    to: mapOf(`+proj=aeqd +lon_0=${longitude} +lat_0=${latitude} +datum=WGS84`),
    doubt: "",
    forward(x, y, out) {
      const { s12 = 0, azi1 = 0 } = Geodesic.WGS84.Inverse(latitude, longitude, y, x);
      out.set([s12 * Math.sin(azi1 * RADIANS), s12 * Math.cos(azi1 * RADIANS)]);
      return Number.isFinite(s12);
    },
    backward(x, y, out) {
      const { lon2 = 0, lat2 = 0 } = Geodesic.WGS84.Direct(
        latitude,
        longitude,
        Math.atan2(x, y) / RADIANS,
        Math.hypot(x, y),
      );
      out.set([lon2, lat2]);
      return true;
    },
  };
}
