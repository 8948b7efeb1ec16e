/**
 * What a polygon holds on the sphere, where its edges are great circles. A ring that goes round the Earth holds the pole
 * on its smaller side, and any other holds neither pole. As on the plane, each polygon follows the even-odd rule.
 */
import { cosLatitude, RADIANS } from "./arcs.js";
import type { EdgeTree } from "./edge-tree.js";
import { BOUNDARY, classifyBox, EXTERIOR, INTERIOR, type Location } from "./locate.js";
import { RING, type Sequence } from "./sequence.js";
import type { ArcSummary, Shape } from "./shape.js";

const NO_POLYGONS: readonly number[] = [];

/** The polygons that the ray from the point to the north pole has so far entered and not left. */
const entered = new Set<number>();

export function summaryOf(shape: Shape): ArcSummary {
  shape.arcSummary ??= summarize(shape);
  return shape.arcSummary;
}

function summarize({ view, sequences, sequenceCount }: Shape): ArcSummary {
  let [widest, bulge] = [0, 0];
  let northern = NO_POLYGONS;
  for (let s = 0; s < sequenceCount; s++) {
    const sequence = sequences[s];
    let [crossings, alongNorth, alongSouth] = [0, 0, 0];
    for (let edge = 0; edge < sequence.edges; edge++) {
      const start = sequence.at + edge * sequence.stride;
      const end = sequence.endOf(edge);
      const ax = view.getFloat64(start, true);
      const ay = view.getFloat64(start + 8, true);
      const bx = view.getFloat64(end, true);
      const by = view.getFloat64(end + 8, true);
      const width = Math.abs(bx - ax);
      widest = Math.max(widest, width);
      bulge = Math.max(bulge, bulgeOf(Math.min(width, Math.abs(360 - width)), Math.abs(by - ay)));
      crossings += +crossesAntimeridian(ax, bx);
      alongNorth += +(width === 360 && ay === 90 && by === 90);
      alongSouth += +(width === 360 && ay === -90 && by === -90);
    }
    // A ring that is closed along a pole, from one corner of the map to the other, has said which pole it holds.
    const isClosed = (crossings + alongNorth + alongSouth) % 2 === 0;
    const holdsNorth = isClosed ? alongNorth % 2 === 1 : crossings % 2 === 1 && leansNorth(view, sequence);
    if (holdsNorth && sequence.kind === RING) northern = [...northern, sequence.polygon];
  }
  return { isFlat: widest < 180, bulge, northern };
}

/** Degrees by which an arc may stray from the straight line in longitude and latitude, from how sharply that turns. */
function bulgeOf(width: number, height: number): number {
  return width + height < 90 ? (width * (2 * height + width / 2) * RADIANS) / 4 : Infinity;
}

/** Within [-180, 180), and exactly. */
function normal(x: number): number {
  return x >= 180 ? x - 360 : x < -180 ? x + 360 : x;
}

function crossesAntimeridian(ax: number, bx: number): boolean {
  return Math.abs(normal(ax) - normal(bx)) > 180;
}

/** Whether more of the area between a ring round the Earth and the equator lies to the north. */
function leansNorth(view: DataView, ring: Sequence): boolean {
  let [area, turn] = [0, 0];
  for (let edge = 0; edge < ring.edges; edge++) {
    const [start, end] = [ring.at + edge * ring.stride, ring.endOf(edge)];
    const east = normal(normal(view.getFloat64(end, true)) - normal(view.getFloat64(start, true)));
    const [a, b] = [start, end].map((at) => Math.tan((view.getFloat64(at + 8, true) * RADIANS) / 2));
    area += Math.atan2(Math.tan((east * RADIANS) / 2) * (a + b), 1 + a * b);
    turn += east;
  }
  return area * turn > 0;
}

/** What the plane can tell of a box: where no edge comes near it, it is on the same side of the arcs. */
export function classifyOnSphere(shape: Shape, minX: number, minY: number, maxX: number, maxY: number): Location {
  const { isFlat, bulge } = summaryOf(shape);
  const highest = Math.max(-minY, maxY) + bulge;
  if (!isFlat || !(highest < 89)) return BOUNDARY;
  const spread = bulge / cosLatitude(highest);
  return classifyBox(shape, minX - spread, minY - bulge, maxX + spread, maxY + bulge);
}

/** For a point on an edge it may say either. */
export function holdsOnSphere(shape: Shape, longitude: number, y: number): boolean {
  if (shape.dimension < 2) return false;
  const x = normal(longitude);
  const { isFlat, northern } = summaryOf(shape);
  if (isFlat && !spans(shape.minX, shape.maxX, x)) return false;
  const tree = shape.treeFor(1);
  if (tree !== undefined && shape.minX >= -180 && shape.maxX <= 180 && x > -180) {
    const location = classifyOnSphere(shape, x, y, x, y);
    if (location === INTERIOR || location === EXTERIOR) return location === INTERIOR;
  }
  if (entered.size > 0) entered.clear();
  for (const polygon of northern) toggle(polygon);
  if (tree !== undefined) castThrough(shape, tree, tree.root, x, y);
  else for (let s = 0; s < shape.sequenceCount; s++) cast(shape, shape.sequences[s], 0, shape.sequences[s].edges, x, y);
  return entered.size > 0;
}

function toggle(polygon: number): void {
  if (!entered.delete(polygon)) entered.add(polygon);
}

function spans(west: number, east: number, x: number): boolean {
  return (x >= west && x <= east) || x + 360 <= east || x - 360 >= west;
}

function castThrough(shape: Shape, tree: EdgeTree, node: number, x: number, y: number): void {
  const { boxes, runs, runCount, firstChild } = tree;
  const [west, east] = [boxes[node * 4], boxes[node * 4 + 2]];
  if ((east - west <= 180 && !spans(west, east, x)) || boxes[node * 4 + 3] + summaryOf(shape).bulge < y) return;
  if (node < runCount) cast(shape, shape.sequences[runs[node * 3]], runs[node * 3 + 1], runs[node * 3 + 2], x, y);
  else {
    for (let child = firstChild[node - runCount]; child < firstChild[node - runCount + 1]; child++)
      castThrough(shape, tree, child, x, y);
  }
}

function cast({ view }: Shape, ring: Sequence, from: number, to: number, x: number, y: number): void {
  if (ring.kind !== RING) return;
  let isOdd = false;
  for (let edge = from; edge < to; edge++) {
    const start = ring.at + edge * ring.stride;
    const end = ring.endOf(edge);
    const ax = view.getFloat64(start, true);
    const ay = view.getFloat64(start + 8, true);
    const bx = view.getFloat64(end, true);
    const by = view.getFloat64(end + 8, true);
    const isBetween = normal(ax) <= x !== normal(bx) <= x;
    if (isBetween !== crossesAntimeridian(ax, bx) && passesNorth(ax, ay, bx, by, x, y)) isOdd = !isOdd;
  }
  if (isOdd) toggle(ring.polygon);
}

/** Whether an arc that crosses the point's meridian does so to the north of it. */
function passesNorth(ax: number, ay: number, bx: number, by: number, x: number, y: number): boolean {
  if (ay >= 90 || by >= 90 || ay <= -90 || by <= -90) return ay + by > 0;
  // An arc bends towards the nearer pole.
  if (ay > y && by > y && ay >= 0 && by >= 0) return true;
  if (ay < y && by < y && ay <= 0 && by <= 0) return false;
  const east = normal(normal(bx) - normal(ax));
  if (east === -180) return ay + by > 0;
  const fromA = Math.tan(ay * RADIANS) * Math.sin((bx - x) * RADIANS);
  const fromB = Math.tan(by * RADIANS) * Math.sin((x - ax) * RADIANS);
  return (fromA + fromB) / Math.sin(east * RADIANS) > Math.tan(y * RADIANS);
}

/** Whether the first vertex of some point, line or ring of `shape` is inside `area`. */
export function startsInside({ view, sequences, sequenceCount }: Shape, area: Shape): boolean {
  for (let s = 0; s < sequenceCount && area.dimension === 2; s++) {
    const { at } = sequences[s];
    if (holdsOnSphere(area, view.getFloat64(at, true), view.getFloat64(at + 8, true))) return true;
  }
  return false;
}
