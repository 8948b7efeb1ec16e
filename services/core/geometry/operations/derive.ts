/** The shapes that GEOS derives from a geometry, with PostGIS's answers for empty input. */
import { refuse } from "../../errors.js";
import { geos } from "../geos.js";
import {
  checkMade,
  collectionOf,
  emptyOf,
  emptyWkb,
  FLAT,
  hasVertices,
  membersOf,
  type Parts,
  pointOf,
  polygonOf,
  samePlace,
  type Vertex,
  verticesOf,
} from "../parts.js";
import {
  GEOMETRY_COLLECTION,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  MULTI_POLYGON,
  POINT,
  POLYGON,
} from "../wkb.js";
import { GeosGeometry, numberFrom, withPointers } from "./geos-geometry.js";

/** An empty geometry gives an empty one of a type, or else itself. */
function derived(
  geometry: GeosGeometry,
  action: string,
  make: (pointer: number) => number,
  emptyType?: number,
): GeosGeometry {
  if (!geometry.isEmpty) return GeosGeometry.made(action, make(geometry.pointer));
  return emptyType ? GeosGeometry.of(emptyOf(geometry.parts, emptyType)) : geometry;
}

export function pointOnSurface(geometry: GeosGeometry): GeosGeometry {
  const point = derived(geometry, "find a point on a geometry", geos().GEOSPointOnSurface, POINT);
  if (point.isEmpty || geometry.dimension > 0) return point;
  // Of points it is one, and keeps its height.
  const [[place], { parts }] = [verticesOf(point.parts), geometry];
  return GeosGeometry.of(
    pointOf(
      { hasZ: parts.hasZ, hasM: false },
      verticesOf(parts).find((own) => samePlace(own, place)),
    ),
  );
}

export function orientedEnvelope(geometry: GeosGeometry): GeosGeometry {
  return derived(geometry, "find an envelope", geos().GEOSMinimumRotatedRectangle, POLYGON);
}

export function concaveHull(geometry: GeosGeometry, share: number, allowsHoles: boolean): GeosGeometry {
  if (!(share >= 0 && share <= 1)) refuse(`ST_ConcaveHull needs a share from 0 to 1, not ${share}.`);
  if (geometry.isEmpty) return GeosGeometry.of(emptyWkb(POLYGON));
  const isPolygonal = geometry.type === POLYGON || geometry.type === MULTI_POLYGON;
  // GEOS crashes on an empty polygon among others.
  const polygons = isPolygonal ? membersOf(geometry.repaired.parts).filter(hasVertices) : [];
  const lone = geometry.type === POLYGON && polygons.length === 1 ? polygons[0] : null;
  const hull =
    polygons.length > 0
      ? geos().GEOSConcaveHullOfPolygons(
          GeosGeometry.of(lone ?? collectionOf(polygons[0], MULTI_POLYGON, polygons)).pointer,
          share,
          0,
          +allowsHoles,
        )
      : geos().GEOSConcaveHull(geometry.pointer, share, +allowsHoles);
  return GeosGeometry.made("find a concave hull", hull);
}

/** A polygon whose edges, and not whose corners, touch the least circle. */
export function boundingCircle(geometry: GeosGeometry, quadrantSegments: number): GeosGeometry {
  if (geometry.isEmpty) return GeosGeometry.of(emptyWkb(POINT));
  if (quadrantSegments < 1) refuse(`ST_MinimumBoundingCircle needs 1 or more segments, not ${quadrantSegments}.`);
  const corners = quadrantSegments * 4;
  checkMade(corners);
  const action = "find a bounding circle";
  return withPointers([0], (target) => {
    const least = numberFrom(action, (radius) => {
      GeosGeometry.made(action, geos().GEOSMinimumBoundingCircle(geometry.pointer, radius, target));
      return true;
    });
    const centre = GeosGeometry.made(action, geos().Module.HEAPU32[target >>> 2]);
    // GEOS gives no centre where all the vertices are in one place.
    const [x, y] = verticesOf(centre.parts)[0] ?? verticesOf(geometry.parts)[0];
    if (least === 0) return GeosGeometry.of(pointOf(FLAT, [x, y, 0, 0]));
    const radius = least / Math.cos(Math.PI / corners);
    const ring = Array.from({ length: corners }, (_, i): Vertex => {
      const angle = (i * 2 * Math.PI) / corners;
      return [x + radius * Math.sin(angle), y + radius * Math.cos(angle), 0, 0];
    });
    return GeosGeometry.of(polygonOf(FLAT, [[...ring, ring[0]]]));
  });
}

export function simplifyKeepingTopology(geometry: GeosGeometry, tolerance: number): GeosGeometry {
  return derived(geometry, "simplify a geometry", (pointer) => geos().GEOSTopologyPreserveSimplify(pointer, tolerance));
}

export function normalize(geometry: GeosGeometry): GeosGeometry {
  const copy = GeosGeometry.made("copy a geometry", geos().GEOSGeom_clone(geometry.pointer));
  geos().GEOSNormalize(copy.pointer);
  return copy;
}

export function snap(geometry: GeosGeometry, target: GeosGeometry, tolerance: number): GeosGeometry {
  return GeosGeometry.made("snap a geometry", geos().GEOSSnap(geometry.pointer, target.pointer, tolerance));
}

export function lineMerge(geometry: GeosGeometry, isDirected = false): GeosGeometry {
  if (geometry.isEmpty) return geometry;
  // GEOS would take the rings of polygons for lines.
  const isLine = ({ type }: Parts): boolean => type === LINE_STRING;
  const lines =
    geometry.dimension < 2
      ? geometry
      : GeosGeometry.of(collectionOf(geometry.parts, MULTI_LINE_STRING, membersOf(geometry.parts).filter(isLine)));
  return GeosGeometry.made(
    "merge lines",
    (isDirected ? geos().GEOSLineMergeDirected : geos().GEOSLineMerge)(lines.pointer),
  );
}

export function buildArea(geometry: GeosGeometry): GeosGeometry | null {
  const area = derived(geometry, "build an area", geos().GEOSBuildArea, POLYGON);
  return area.isEmpty && !geometry.isEmpty ? null : area;
}

export function polygonize(lines: readonly GeosGeometry[]): GeosGeometry {
  const pointers = lines.map(({ pointer }) => pointer);
  return GeosGeometry.made(
    "polygonize",
    withPointers(pointers, (list) => geos().GEOSPolygonize(list, lines.length)),
  );
}

export function delaunay(geometry: GeosGeometry, tolerance: number, flags: number): GeosGeometry {
  if (flags !== 0 && flags !== 1)
    refuse(`ST_DelaunayTriangles gives polygons for the flag 0 and edges for 1, and has no ${flags}.`);
  return GeosGeometry.made("triangulate", geos().GEOSDelaunayTriangulation(geometry.pointer, tolerance, flags));
}

export function voronoi(geometry: GeosGeometry, tolerance: number, frame: GeosGeometry | null): GeosGeometry {
  if (!(tolerance >= 0)) refuse(`ST_VoronoiPolygons needs a tolerance of 0 or more, not ${tolerance}.`);
  const sites = verticesOf(geometry.parts).map((vertex) => pointOf(FLAT, vertex));
  if (sites.length < 2) return GeosGeometry.of(emptyWkb(GEOMETRY_COLLECTION));
  const { pointer } = GeosGeometry.of(collectionOf(FLAT, MULTI_POINT, sites));
  const cells = geos().GEOSVoronoiDiagram(pointer, frame && !frame.isEmpty ? frame.pointer : 0, tolerance, 0);
  return GeosGeometry.made("make a Voronoi diagram", cells);
}
