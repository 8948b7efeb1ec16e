/**
 * Metres on the WGS 84 ellipsoid. As in PostGIS, edges stay great circles: the two nearest points are found on the
 * sphere, and the geodesic between them is measured.
 */
import geographiclib from "geographiclib-geodesic";
import { clampLatitude, nearestPair } from "./arcs.js";
import type { Metric } from "./metric.js";
import { SPHERE } from "./sphere.js";

export const { Geodesic } = geographiclib;

/** The ellipsoid's least and greatest radius of curvature, over the sphere's radius. */
const LEAST = 0.9944;
const MOST = 1.0045;

/** Its limits, and so its searches, hold only for a figure that is about the Earth's. */
export function metricOn(figure: typeof Geodesic.WGS84): Metric {
  function points(x1: number, y1: number, x2: number, y2: number): number {
    return figure.Inverse(clampLatitude(y1), x1, clampLatitude(y2), x2, Geodesic.DISTANCE).s12 ?? Number.NaN;
  }

  function refined(onSphere: number, limit: number): number {
    nearestPair.distance = -1;
    if (onSphere === 0 || onSphere === Infinity) return onSphere;
    const [x1, y1, x2, y2] = nearestPair.places;
    return onSphere > limit / LEAST ? Infinity : points(x1, y1, x2, y2);
  }

  const pointTo: Metric["pointTo"] = (x, y, shape, limit) => {
    if (shape.vertexCount === 1) return points(x, y, shape.minX, shape.minY);
    nearestPair.distance = Infinity;
    return refined(SPHERE.pointTo(x, y, shape, limit / LEAST), limit);
  };

  return {
    ...SPHERE,
    points,
    pointTo,
    between(a, b, limit) {
      if (a.vertexCount === 1) return pointTo(a.minX, a.minY, b, limit);
      if (b.vertexCount === 1) return pointTo(b.minX, b.minY, a, limit);
      nearestPair.distance = Infinity;
      return refined(SPHERE.between(a, b, limit / LEAST), limit);
    },
    grow: (box, distance) => SPHERE.grow(box, distance / LEAST),
    boxes: (a, aAt, b, bAt) => SPHERE.boxes(a, aAt, b, bAt) * LEAST,
    mayReach: (shape, boxes, at, limit) => SPHERE.mayReach(shape, boxes, at, limit / LEAST),
    rough: { metric: SPHERE, least: LEAST, most: MOST },
  };
}

export const ELLIPSOID = metricOn(Geodesic.WGS84);
