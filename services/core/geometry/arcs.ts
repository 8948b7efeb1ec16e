/**
 * Edges as the shorter great-circle arcs between unit vectors. An edge between antipodes has no shorter arc, and goes
 * through the middle of its coordinates. A latitude beyond a pole counts as the pole.
 */
import { Run, type Surface } from "./edge-search.js";
import type { EdgeTree } from "./edge-tree.js";
import type { Shape } from "./shape.js";

/** Metres: the mean radius of WGS 84, as in PostGIS. */
export const EARTH_RADIUS = 6371008.7714;
/** Metres. As in PostGIS, geographies that are this near to each other intersect. */
export const TOUCHING = 1e-5;
export const RADIANS = Math.PI / 180;
/** Radians, about 6 micrometres: far more than the rounding error of a distance. */
export const SLACK = 1e-12;
/** Radians, about 13 nanometres: a vertex this near to an arc is on it. */
const ON_ARC = 2e-15;
/** The square of the length below which a vector's direction is rounding error. */
const NO_DIRECTION = 1e-28;

const leaf = new Run();
const middle = new Float64Array(3);

/** The two places between which a search has found its least distance. They are noted only while that is not negative. */
export const nearestPair = { distance: -1, places: new Float64Array(4) };

export const ARCS: Surface = { axes: 3, prepare, boxesOf, reachOf, verticesTo, cross };

export function clampLatitude(y: number): number {
  return Math.max(-90, Math.min(90, y));
}

/** Metres, by the haversine of the differences in degrees. Far points are measured from the antipode, for accuracy. */
export function haversine(x1: number, y1: number, x2: number, y2: number): number {
  const lat1 = clampLatitude(y1);
  const lat2 = clampLatitude(y2);
  let turn = Math.abs(x1 - x2);
  if (turn >= 360) turn %= 360;
  if (turn > 180) turn = 360 - turn;
  const cosines = cosLatitude(lat1) * cosLatitude(lat2);
  const near = hav(Math.abs(lat1 - lat2)) + cosines * hav(turn);
  if (near <= 0.75) return 2 * EARTH_RADIUS * Math.asin(Math.sqrt(near));
  const far = hav(Math.abs(lat1 + lat2)) + cosines * hav(180 - turn);
  return EARTH_RADIUS * (Math.PI - 2 * Math.asin(Math.sqrt(far)));
}

/** Exactly 0 at the poles. */
export function cosLatitude(y: number): number {
  return Math.sin((90 - Math.abs(y)) * RADIANS);
}

function hav(degrees: number): number {
  const sine = Math.sin(degrees * (RADIANS / 2));
  return sine * sine;
}

function toVector(x: number, y: number, out: Float64Array, at: number): void {
  const longitude = (x > 180 ? x - 360 : x <= -180 ? x + 360 : x) * RADIANS;
  const latitude = clampLatitude(y);
  const cosine = cosLatitude(latitude);
  out[at] = cosine * Math.cos(longitude);
  out[at + 1] = cosine * Math.sin(longitude);
  out[at + 2] = Math.sin(latitude * RADIANS);
}

function prepare({ box, count, normals, vectors: v, xy }: Run): void {
  toVector(xy[0], xy[1], v, 0);
  for (let axis = 0; axis < 3; axis++) box[axis] = box[axis + 3] = v[axis];
  for (let i = 1, a = 0, b = 3; i < count; i++, a += 3, b += 3) {
    toVector(xy[i * 2], xy[i * 2 + 1], v, b);
    for (let axis = 0; axis < 3; axis++) middle[axis] = v[a + axis] + v[b + axis];
    const square = dot(middle, 0, middle, 0);
    const sagitta = Math.max(0, 1 - Math.sqrt(square) / 2);
    for (let axis = 0; axis < 3; axis++) {
      box[axis] = Math.min(box[axis], Math.min(v[a + axis], v[b + axis]) - sagitta);
      box[axis + 3] = Math.max(box[axis + 3], Math.max(v[a + axis], v[b + axis]) + sagitta);
    }
    if (square < NO_DIRECTION)
      toVector((xy[i * 2 - 2] + xy[i * 2]) / 2, (xy[i * 2 - 1] + xy[i * 2 + 1]) / 2, middle, 0);
    // (a - b) × (a + b) is 2 a × b without its cancellation on short edges.
    const dx = v[a] - v[b];
    const dy = v[a + 1] - v[b + 1];
    const dz = v[a + 2] - v[b + 2];
    const nx = dy * middle[2] - dz * middle[1];
    const ny = dz * middle[0] - dx * middle[2];
    const nz = dx * middle[1] - dy * middle[0];
    const scale = dx * dx + dy * dy + dz * dz < NO_DIRECTION ? 0 : 1 / Math.sqrt(nx * nx + ny * ny + nz * nz);
    normals[a] = nx * scale;
    normals[a + 1] = ny * scale;
    normals[a + 2] = nz * scale;
  }
}

function boxesOf(shape: Shape, tree: EdgeTree): Float64Array {
  shape.arcBoxes ??= boundArcs(shape, tree);
  return shape.arcBoxes;
}

function boundArcs(shape: Shape, tree: EdgeTree): Float64Array {
  const { firstChild, root, runCount } = tree;
  const boxes = new Float64Array((root + 1) * 6);
  for (let node = 0; node < runCount; node++) {
    prepare(leaf.readLeaf(shape, tree, node));
    boxes.set(leaf.box, node * 6);
  }
  for (let node = runCount; node <= root; node++) {
    const first = firstChild[node - runCount];
    boxes.copyWithin(node * 6, first * 6, first * 6 + 6);
    for (let child = first + 1; child < firstChild[node - runCount + 1]; child++) {
      for (let axis = 0; axis < 3; axis++) {
        boxes[node * 6 + axis] = Math.min(boxes[node * 6 + axis], boxes[child * 6 + axis]);
        boxes[node * 6 + 3 + axis] = Math.max(boxes[node * 6 + 3 + axis], boxes[child * 6 + 3 + axis]);
      }
    }
  }
  return boxes;
}

/** The chord of the distance. */
function reachOf(distance: number): number {
  return 2 * Math.sin(Math.min(distance / EARTH_RADIUS, Math.PI) / 2) + SLACK;
}

function verticesTo(from: Run, to: Run, reach: number): number {
  const p = from.vectors;
  const v = to.vectors;
  let least = Infinity;
  let nearest = Infinity;
  for (let i = 0; i < from.count * 3; i += 3) {
    for (let j = 0; j < to.count * 3; j += 3) nearest = Math.min(nearest, squareChord(p, i, v, j));
  }
  // Chords are cheap, and tell which vertices deserve a haversine and which arcs may be nearer still.
  const chord = Math.min(reach, Math.sqrt(nearest) + SLACK);
  for (let i = 0; i < from.count; i++) {
    for (let j = 0; j < to.count; j++) {
      if (squareChord(p, i * 3, v, j * 3) <= chord * chord) {
        const distance = haversine(from.xy[i * 2], from.xy[i * 2 + 1], to.xy[j * 2], to.xy[j * 2 + 1]);
        if (distance <= nearestPair.distance) notePair(distance, from, i, to.xy[j * 2], to.xy[j * 2 + 1]);
        least = Math.min(least, distance);
      }
      if (j + 1 < to.count && Math.abs(dot(p, i * 3, to.normals, j * 3)) <= chord) {
        const distance = toInsideOfArc(p, i * 3, to, j * 3);
        if (distance <= nearestPair.distance && distance < Infinity) noteFoot(distance, from, i, to.normals, j * 3);
        least = Math.min(least, distance);
      }
    }
  }
  return least;
}

/** Of pairs that tie, the one nearer the equator wins, so that the order of a search does not show. */
function notePair(distance: number, { xy }: Run, vertex: number, x: number, y: number): void {
  const { places } = nearestPair;
  if (distance === nearestPair.distance && Math.abs(xy[vertex * 2 + 1] + y) >= Math.abs(places[1] + places[3])) return;
  nearestPair.distance = distance;
  places[0] = xy[vertex * 2];
  places[1] = xy[vertex * 2 + 1];
  places[2] = x;
  places[3] = y;
}

function noteFoot(distance: number, from: Run, vertex: number, normals: Float64Array, at: number): void {
  const height = dot(from.vectors, vertex * 3, normals, at);
  const [x, y, z] = [0, 1, 2].map((axis) => from.vectors[vertex * 3 + axis] - height * normals[at + axis]);
  notePair(distance, from, vertex, Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.hypot(x, y)) / RADIANS);
}

/** Metres along the perpendicular, or `Infinity` if its foot is not between the ends of the arc. */
function toInsideOfArc(p: Float64Array, at: number, { normals: n, vectors: v }: Run, a: number): number {
  const b = a + 3;
  const x = p[at + 1] * n[a + 2] - p[at + 2] * n[a + 1];
  const y = p[at + 2] * n[a] - p[at] * n[a + 2];
  const z = p[at] * n[a + 1] - p[at + 1] * n[a];
  if (!(x * v[a] + y * v[a + 1] + z * v[a + 2] > 0 && x * v[b] + y * v[b + 1] + z * v[b + 2] < 0)) return Infinity;
  // Rounding must not take the antipode of a short arc for the arc.
  if (dot(v, a, v, b) > 0.5 && dot(p, at, v, a) < 0) return Infinity;
  const sine = Math.abs(dot(p, at, n, a));
  return sine <= ON_ARC ? 0 : EARTH_RADIUS * Math.atan2(sine, Math.sqrt(x * x + y * y + z * z));
}

/** Only clear crossings count. Arcs that touch, or lie on one great circle, are settled by their vertices. */
function cross(first: Run, second: Run): boolean {
  for (let i = 0; i < (first.count - 1) * 3; i += 3) {
    for (let j = 0; j < (second.count - 1) * 3; j += 3) {
      const start = dot(first.normals, i, second.vectors, j);
      const side = start > 0 ? 1 : -1;
      if (
        side * start > ON_ARC &&
        side * dot(first.normals, i, second.vectors, j + 3) < -ON_ARC &&
        side * dot(second.normals, j, first.vectors, i) < -ON_ARC &&
        side * dot(second.normals, j, first.vectors, i + 3) > ON_ARC
      )
        return true;
    }
  }
  return false;
}

function dot(a: Float64Array, i: number, b: Float64Array, j: number): number {
  return a[i] * b[j] + a[i + 1] * b[j + 1] + a[i + 2] * b[j + 2];
}

function squareChord(a: Float64Array, i: number, b: Float64Array, j: number): number {
  const dx = a[i] - b[j];
  const dy = a[i + 1] - b[j + 1];
  const dz = a[i + 2] - b[j + 2];
  return dx * dx + dy * dy + dz * dz;
}
