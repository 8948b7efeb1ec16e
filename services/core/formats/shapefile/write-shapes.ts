/** The records of a .shp file, laid out as `shapes.ts` describes. */
import { signedArea } from "../../geometry/measures.js";
import { forEachSequence, wkbHasM, wkbHasZ } from "../../geometry/wkb.js";

export const [POINT_SHAPE, POLYLINE, POLYGON_SHAPE, MULTIPOINT] = [1, 3, 5, 8];
export const HEADER_BYTES = 100;
const NO_DATA = -1e39;

export interface ShapeKind {
  readonly type: number;
  readonly hasZ: boolean;
  readonly hasM: boolean;
}

function codeOf({ type, hasZ, hasM }: ShapeKind): number {
  return type + (hasZ ? 10 : hasM ? 20 : 0);
}

/** Writes the records of one file, and keeps the ranges that its header needs. */
export class ShapeWriter {
  /** The least and the greatest of x, y, z and m. */
  private readonly ranges = [0, 1, 2, 3].map(() => [Infinity, -Infinity]);
  private count = 0;

  constructor(private readonly kind: ShapeKind) {}

  /** With its number and length. `at` is where the WKB starts, or -1 for a null. */
  record(view: DataView, at: number): Buffer {
    const content = this.content(view, at);
    const head = Buffer.alloc(8);
    head.writeUInt32BE(++this.count);
    head.writeUInt32BE(content.length / 2, 4);
    return Buffer.concat([head, content]);
  }

  header(fileBytes: number): Buffer {
    const header = Buffer.alloc(HEADER_BYTES);
    const [x, y, z, m] = this.ranges.map((range) => (range[0] <= range[1] ? range : [0, 0]));
    header.writeUInt32BE(9994);
    header.writeUInt32BE(fileBytes / 2, 24);
    header.writeUInt32LE(1000, 28);
    header.writeUInt32LE(codeOf(this.kind), 32);
    for (const [i, edge] of [x[0], y[0], x[1], y[1], ...z, ...m].entries()) header.writeDoubleLE(edge, 36 + i * 8);
    return header;
  }

  private content(view: DataView, at: number): Buffer {
    const { starts, ordinates } = at < 0 ? { starts: [], ordinates: [[]] } : verticesOf(view, at);
    const [xs, ys, zs, ms] = ordinates;
    if (xs.length === 0) return Buffer.alloc(4);
    const { type, hasZ, hasM } = this.kind;
    const ranges = ordinates.map((values, axis) => this.rangeOf(values, axis));
    const isPoint = type === POINT_SHAPE;
    const counts = isPoint ? [] : type === MULTIPOINT ? [xs.length] : [starts.length, xs.length].concat(starts);
    const box = isPoint ? [] : [ranges[0][0], ranges[1][0], ranges[0][1], ranges[1][1]];
    const extras = [
      hasZ ? [isPoint ? [] : ranges[2], zs] : [],
      hasM || (hasZ && isPoint) ? [isPoint ? [] : ranges[3], ms] : [],
    ].flat(2);
    const content = Buffer.alloc(4 + counts.length * 4 + (box.length + xs.length * 2 + extras.length) * 8);
    let next = content.writeUInt32LE(codeOf(this.kind));
    for (const edge of box) next = content.writeDoubleLE(edge, next);
    for (const count of counts) next = content.writeUInt32LE(count, next);
    for (let i = 0; i < xs.length; i++) next = content.writeDoubleLE(ys[i], content.writeDoubleLE(xs[i], next));
    for (const value of extras) next = content.writeDoubleLE(value, next);
    return content;
  }

  private rangeOf(values: readonly number[], axis: number): number[] {
    let [least, greatest] = [Infinity, -Infinity];
    for (const value of values)
      if (value > NO_DATA) [least, greatest] = [Math.min(least, value), Math.max(greatest, value)];
    this.ranges[axis] = [Math.min(this.ranges[axis][0], least), Math.max(this.ranges[axis][1], greatest)];
    return least <= greatest ? [least, greatest] : [NO_DATA, NO_DATA];
  }
}

/** Where each part starts, and every x, y, z and m. Shells run clockwise, and holes the other way. */
function verticesOf(view: DataView, at: number): { starts: number[]; ordinates: number[][] } {
  const [hasZ, hasM] = [wkbHasZ(view, at), wkbHasM(view, at)];
  const starts: number[] = [];
  const [xs, ys, zs, ms]: number[][] = [[], [], [], []];
  forEachSequence(view, at, (from, count, dims, role) => {
    const area = role === "shell" || role === "hole" ? signedArea(view, from, count, dims * 8) : 0;
    const isTurned = role === "shell" ? area > 0 : area < 0;
    if (count > 0) starts.push(xs.length);
    for (let i = 0; i < count; i++) {
      const vertex = from + (isTurned ? count - 1 - i : i) * dims * 8;
      const m = hasM ? view.getFloat64(vertex + dims * 8 - 8, true) : Number.NaN;
      xs.push(view.getFloat64(vertex, true));
      ys.push(view.getFloat64(vertex + 8, true));
      zs.push((hasZ && view.getFloat64(vertex + 16, true)) || 0);
      ms.push(Number.isNaN(m) ? NO_DATA : m);
    }
  });
  return { starts, ordinates: [xs, ys, zs, ms] };
}
