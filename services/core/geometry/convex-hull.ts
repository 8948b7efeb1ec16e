/** Andrew's monotone chain with exact turns. It gives what GEOS does, without a trip into its heap for a few points. */
import { orient2d } from "robust-predicates";
import { forEachSequence, LINE_STRING, POINT, POLYGON, wkbHasZ } from "./wkb.js";

/** Up to this many vertices are sorted by insertion. */
const FEW = 24;
/** A byte order, a type, a count of rings and a count of vertices. */
const HEADER_BYTES = 13;

/** Finds the hull of one geometry after another, in memory that it keeps. */
export class ConvexHull {
  private view: DataView = new DataView(new ArrayBuffer(0));
  private hasZ = false;
  private count = 0;
  private xy = new Float64Array(FEW * 2);
  /** Where each vertex lies in the WKB. */
  private places = new Int32Array(FEW);
  private order = new Int32Array(FEW);
  private chain = new Int32Array(FEW * 2);
  private corners = 0;

  /** Returns the most bytes that `write` needs, or 0 for an empty geometry, which is its own hull. */
  find(view: DataView, at: number): number {
    this.view = view;
    this.hasZ = wkbHasZ(view, at);
    this.count = 0;
    forEachSequence(view, at, this.add);
    if (this.count === 0) return 0;
    const distinct = this.sort();
    this.corners = distinct === 1 ? 1 : this.wrap(distinct);
    // GEOS leaves a pair of points in their own order.
    if (distinct === 2 && this.chain[0] > this.chain[1]) this.chain.subarray(0, 2).reverse();
    return HEADER_BYTES + this.corners * 24;
  }

  /** A point, a line, or a polygon that goes clockwise from its lowest vertex, without M. Returns its length. */
  write(target: DataView, start: number): number {
    const { view, hasZ, corners, chain, places, xy } = this;
    const type = corners === 1 ? POINT : corners === 3 ? LINE_STRING : POLYGON;
    const vertices = type === LINE_STRING ? 2 : corners;
    target.setUint8(start, 1);
    target.setUint32(start + 1, hasZ ? type + 1000 : type, true);
    let at = start + 5;
    if (type === POLYGON) target.setUint32(at, 1, true);
    if (type !== POINT) {
      at += type === POLYGON ? 8 : 4;
      target.setUint32(at - 4, vertices, true);
    }
    for (let i = 0; i < vertices; i++, at += hasZ ? 24 : 16) {
      const vertex = corners === 1 ? 0 : chain[i];
      target.setFloat64(at, xy[vertex * 2], true);
      target.setFloat64(at + 8, xy[vertex * 2 + 1], true);
      if (hasZ) target.setFloat64(at + 16, view.getFloat64(places[vertex] + 16, true), true);
    }
    return at - start;
  }

  private readonly add = (from: number, count: number, dims: number, role: string): void => {
    if (role === "hole") return;
    if (this.count + count > this.places.length) this.grow(2 * (this.count + count));
    const { view, xy, places } = this;
    for (let i = 0, at = from; i < count; i++, at += dims * 8) {
      xy[this.count * 2] = view.getFloat64(at, true);
      xy[this.count * 2 + 1] = view.getFloat64(at + 8, true);
      places[this.count++] = at;
    }
  };

  private grow(vertices: number): void {
    const { xy, places } = this;
    this.xy = new Float64Array(vertices * 2);
    this.xy.set(xy);
    this.places = new Int32Array(vertices);
    this.places.set(places);
    this.order = new Int32Array(vertices);
    this.chain = new Int32Array(vertices * 2);
  }

  /** Orders the vertices by y and then x, keeps the first at each place, and returns how many those are. */
  private sort(): number {
    const { xy, order, count } = this;
    for (let vertex = 0; vertex < count; vertex++) {
      const x = xy[vertex * 2];
      const y = xy[vertex * 2 + 1];
      let at = vertex;
      for (; count <= FEW && at > 0; at--) {
        const other = order[at - 1] * 2;
        if (xy[other + 1] < y || (xy[other + 1] === y && xy[other] <= x)) break;
        order[at] = order[at - 1];
      }
      order[at] = vertex;
    }
    if (count > FEW)
      order.subarray(0, count).sort((a, b) => xy[a * 2 + 1] - xy[b * 2 + 1] || xy[a * 2] - xy[b * 2] || a - b);
    let distinct = 1;
    for (let i = 1; i < count; i++) {
      const last = order[distinct - 1] * 2;
      if (xy[order[i] * 2] !== xy[last] || xy[order[i] * 2 + 1] !== xy[last + 1]) order[distinct++] = order[i];
    }
    return distinct;
  }

  /** Goes up the left side and down the right, and returns the length of the closed chain. */
  private wrap(count: number): number {
    const { xy, order, chain } = this;
    let length = 0;
    for (let step = 0, fixed = 1; step < count * 2 - 1; step++) {
      if (step === count) fixed = length;
      const next = order[step < count ? step : count * 2 - 2 - step];
      for (; length > fixed; length--) {
        const a = chain[length - 2] * 2;
        const b = chain[length - 1] * 2;
        if (orient2d(xy[a], xy[a + 1], xy[b], xy[b + 1], xy[next * 2], xy[next * 2 + 1]) > 0) break;
      }
      chain[length++] = next;
    }
    return length;
  }
}
