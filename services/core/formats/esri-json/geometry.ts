/** Esri's geometries. Their rings are a shapefile's, in one list, and are sorted into polygons in the same way. */
import {
  collectionOf,
  type Dimensions,
  lineOf,
  type Parts,
  pointOf,
  polygonOf,
  type Vertex,
  wkbOf,
} from "../../geometry/parts.js";
import { checkVertices, GeometryError, MULTI_LINE_STRING, MULTI_POINT, MULTI_POLYGON } from "../../geometry/wkb.js";
import { memberOf } from "../geometry-columns/crs-member.js";
import { polygonsOf } from "../shapefile/rings.js";

/** `stated` is what the feature set says of all its geometries. */
export function esriWkb(geometry: unknown, stated: Dimensions): Uint8Array | null {
  if (geometry === undefined) return null;
  const member = (key: string): unknown => memberOf(geometry, key) ?? undefined;
  const hasZ = stated.hasZ || member("hasZ") === true || member("z") !== undefined;
  const hasM = stated.hasM || member("hasM") === true || member("m") !== undefined;
  const dimensions = { hasZ, hasM };
  let vertices = 0;

  function vertex(position: unknown): Vertex {
    checkVertices(++vertices);
    const ordinates = arrayOf(position).map((value) => (typeof value === "number" ? value : Number.NaN));
    const [x, y] = ordinates;
    if (!Number.isFinite(x + y)) throw new GeometryError("a position lacks a finite x or y");
    return [x, y, ordinates[2] ?? Number.NaN, ordinates[hasZ ? 3 : 2] ?? Number.NaN];
  }
  const pathsOf = (key: string): Vertex[][] => arrayOf(member(key)).map((path) => arrayOf(path).map(vertex));
  const oneOrMany = (type: number, members: Parts[]): Uint8Array =>
    wkbOf(members.length === 1 ? members[0] : collectionOf(dimensions, type, members));

  if (member("curvePaths") ?? member("curveRings")) throw new GeometryError("curved geometries are not supported");
  if (member("paths"))
    return oneOrMany(
      MULTI_LINE_STRING,
      pathsOf("paths").map((path) => lineOf(dimensions, path)),
    );
  if (member("rings"))
    return oneOrMany(
      MULTI_POLYGON,
      nested(pathsOf("rings")).map((rings) => polygonOf(dimensions, rings)),
    );
  if (member("points")) {
    const points = arrayOf(member("points")).map((position) => pointOf(dimensions, vertex(position)));
    return wkbOf(collectionOf(dimensions, MULTI_POINT, points));
  }
  if (memberOf(geometry, "x") === undefined) throw new GeometryError('expected "x", "points", "paths" or "rings"');
  if (member("x") === undefined || member("x") === "NaN") return null;
  return wkbOf(pointOf(dimensions, vertex([member("x"), member("y"), ...(hasZ ? [member("z")] : []), member("m")])));
}

function arrayOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new GeometryError("expected an array of coordinates");
}

function nested(rings: readonly Vertex[][]): Vertex[][][] {
  const all = rings.flat();
  let to = 0;
  const parts = rings.map(({ length }) => {
    to += length;
    return { from: to - length, to };
  });
  const xy = Float64Array.from({ length: all.length * 2 }, (_, i) => all[i >> 1][i & 1]);
  const polygons = polygonsOf(
    parts.filter((part) => part.to > part.from),
    xy,
  );
  return polygons.map((polygon) => polygon.map((part) => all.slice(part.from, part.to)));
}
