import { feature } from "topojson-client";
import world from "world-atlas/countries-50m.json";

type Topology = Parameters<typeof feature>[0];

export const LAND = { fill: "#faf9f5", border: "#c6c5bb" };

/** The world's countries, as rings of longitudes and latitudes. */
export function landPolygons(): number[][][][] {
  const topology = world as unknown as Topology;
  const { features } = feature(topology, topology.objects.countries) as GeoJSON.FeatureCollection<
    GeoJSON.Polygon | GeoJSON.MultiPolygon
  >;
  const polygons = features.flatMap(({ geometry }) =>
    geometry.type === "Polygon" ? [geometry.coordinates] : geometry.coordinates,
  );
  return polygons.map((rings) => rings.map(unwrapped));
}

/** The outline's rings jump across the antimeridian, and Antarctica's goes round the pole. */
function unwrapped(ring: number[][]): number[][] {
  let last = ring[0][0];
  const points = ring.map(([x, y]) => {
    last = x + Math.round((last - x) / 360) * 360;
    return [last, y];
  });
  if (Math.abs(last - ring[0][0]) > 180) points.push([last, -90], [ring[0][0], -90], ring[0]);
  const west = points.reduce((sum, [x]) => sum + x, 0) / points.length < -180;
  return west ? points.map(([x, y]) => [x + 360, y]) : points;
}
