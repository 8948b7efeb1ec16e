/** Cuts a geometry into pieces: by a blade, at its own crossings, or until each piece is small. */
import { refuse } from "../../errors.js";
import { viewOf } from "../../view.js";
import { signedArea } from "../cut.js";
import { geos } from "../geos.js";
import { vertexCount } from "../measures.js";
import { bytesAt, dimensionAt, memberStarts, typeName } from "../members.js";
import {
  collectionOf,
  emptyWkb,
  hasVertices,
  lineOf,
  membersOf,
  type Parts,
  type Path,
  partsOf,
  type Vertex,
  verticesOf,
} from "../parts.js";
import {
  GEOMETRY_COLLECTION,
  LINE_STRING,
  MULTI_LINE_STRING,
  MULTI_POINT,
  POINT,
  POLYGON,
  wkbBox,
  wkbType,
} from "../wkb.js";
import { cutAt } from "./along-line.js";
import { boundaryOf } from "./boundary.js";
import { rectangle, simplest } from "./construct.js";
import { lineMerge, pointOnSurface, polygonize } from "./derive.js";
import { answerOf, freeing, GeosGeometry } from "./geos-geometry.js";
import { difference, intersection, union } from "./overlay.js";
import { simplify } from "./simplify.js";

const DEEPEST = 50;
/** Half the width that a box with none is given. */
const HAIR = 1e-12;

function cutAtAll(paths: readonly Path[], points: readonly Vertex[]): readonly Path[] {
  return points.reduce((pieces, point) => pieces.flatMap((piece) => cutAt(piece, point)), paths);
}

export function split(geometry: GeosGeometry, blade: GeosGeometry): GeosGeometry {
  const { parts } = geometry;
  const pieces = membersOf(parts).flatMap((member) => {
    const isByLine = blade.type === LINE_STRING || blade.type === MULTI_LINE_STRING;
    if (member.type === LINE_STRING && blade.type !== GEOMETRY_COLLECTION) return splitLine(member, blade);
    if (member.type === POLYGON && isByLine) return splitPolygon(member, blade);
    const what = `a ${typeName(geometry.wkb)} with a ${typeName(blade.wkb)}`;
    return refuse(
      `ST_Split cannot cut ${what}. It cuts lines with points, lines or polygons, and polygons with lines.`,
    );
  });
  const dimensions = { hasZ: parts.hasZ, hasM: pieces.length > 0 ? pieces[0].hasM : parts.hasM };
  return GeosGeometry.of(collectionOf(dimensions, GEOMETRY_COLLECTION, pieces));
}

function splitLine(line: Parts, blade: GeosGeometry): Parts[] {
  if (blade.type === POINT || blade.type === MULTI_POINT)
    return cutAtAll(line.paths, verticesOf(blade.parts)).map((path) => lineOf(line, path));
  const whole = GeosGeometry.of(line);
  const edge = blade.dimension === 2 ? GeosGeometry.of(boundaryOf(blade.parts)) : blade;
  const shared = intersection(whole, edge);
  if (shared.dimension === 1 && !shared.isEmpty)
    refuse("ST_Split cannot cut a line with one that runs along it. Use ST_Difference.");
  return membersOf(difference(whole, edge).parts);
}

function splitPolygon(polygon: Parts, blade: GeosGeometry): Parts[] {
  const whole = GeosGeometry.of(polygon).repaired;
  const faces = polygonize([union(GeosGeometry.of(boundaryOf(whole.parts)), blade)]).parts.members;
  return faces.filter((face) => {
    const inner = pointOnSurface(GeosGeometry.of(face));
    return answerOf("split a polygon", geos().GEOSContains(whole.pointer, inner.pointer));
  });
}

/** Lines that meet only at their ends, with as few as keep the ends that they had. */
export function node(geometry: GeosGeometry): GeosGeometry {
  if (geometry.dimension !== 1) refuse(`ST_Node takes lines, not a ${typeName(geometry.wkb)}.`);
  const merged = lineMerge(GeosGeometry.made("node lines", geos().GEOSNode(geometry.pointer))).parts;
  const lines = membersOf(merged).filter(hasVertices);
  if (lines.length === 0) return GeosGeometry.of(emptyWkb(GEOMETRY_COLLECTION));
  const ends = membersOf(geometry.parts).flatMap(({ paths: [path] }) =>
    path.length > 0 ? [path[0], path[path.length - 1]] : [],
  );
  const wanted = new Set(ends.map(([x, y]) => `${x} ${y}`));
  const pieces = lines.flatMap(({ paths }) =>
    cutAtAll(
      paths,
      paths[0].filter(([x, y]) => wanted.has(`${x} ${y}`)),
    ),
  );
  return GeosGeometry.of(
    simplest(
      collectionOf(
        merged,
        MULTI_LINE_STRING,
        pieces.map((path) => lineOf(merged, path)),
      ),
    ),
  );
}

/** Halves a geometry across its longer side until no piece has over `most` vertices. */
export function subdivide(geometry: GeosGeometry, most: number, grid: number): Uint8Array[] {
  if (most < 5) refuse(`ST_Subdivide needs pieces of 5 vertices or more, not ${most}.`);
  const dimension = dimensionAt(viewOf(geometry.wkb), 0);
  const pieces: Uint8Array[] = [];
  const box = new Float64Array(4);
  function add(wkb: Uint8Array, depth: number): void {
    const view = viewOf(wkb);
    const type = wkbType(view, 0);
    if (!wkbBox(view, 0, box, 0) || dimensionAt(view, 0) < dimension) return;
    const [width, height] = [box[2] - box[0], box[3] - box[1]];
    if (width === 0 && height === 0 && dimension > 0) return;
    if (type > MULTI_POINT) for (const at of memberStarts(view, 0)) add(bytesAt(view, at), depth);
    else if (depth > DEEPEST || vertexCount(wkb) <= most) pieces.push(wkb);
    else {
      const axis = width > height ? 0 : 1;
      const frame = [...box].map((side, i) => (box[i % 2] === box[(i % 2) + 2] ? side + (i < 2 ? -HAIR : HAIR) : side));
      const pivot = pivotOf(wkb, axis, frame[axis], frame[axis + 2]);
      const halves = freeing(() => {
        const whole = GeosGeometry.of(wkb);
        return [frame.with(axis + 2, pivot), frame.with(axis, pivot)].map(
          ([minX, minY, maxX, maxY]) =>
            intersection(whole, GeosGeometry.of(rectangle(minX, minY, maxX, maxY)), grid).wkb,
        );
      });
      for (const half of halves) add(simplify(half, 0, true) ?? half, depth + 1);
    }
  }
  add(geometry.wkb, 0);
  return pieces;
}

/** A polygon is cut through the vertex nearest to the middle, which adds fewer. Where holes have most, through the largest. */
function pivotOf(wkb: Uint8Array, axis: number, low: number, high: number): number {
  const middle = (low + high) / 2;
  if (wkbType(viewOf(wkb), 0) !== POLYGON) return middle;
  const [shell, ...holes] = partsOf(wkb).paths;
  const larger = (a: Path, b: Path): Path => (Math.abs(signedArea(b)) >= Math.abs(signedArea(a)) ? b : a);
  const ring = vertexCount(wkb) >= shell.length * 2 ? holes.reduce(larger) : shell;
  const pivot = ring.reduce((a, b) => (Math.abs(b[axis] - middle) < Math.abs(a[axis] - middle) ? b : a))[axis];
  return pivot - low > HAIR && high - pivot > HAIR ? pivot : middle;
}
