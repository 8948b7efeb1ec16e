/**
 * Locates points that come in no order among many polygons, too many for each to have an index of its own in the cache.
 *
 * A polygon's outline is the boxes of 16 runs of its edges, in two cache lines, and is traced in one pass when a point
 * first reaches it. A ray is tested against all the runs at once, and most points need no vertex. The others read the one
 * run in whose box they lie.
 */
import { type Global, startKernels } from "../kernels.js";
import { WASM } from "../wasm/outlines.js";
import { castRayAlong } from "./locate.js";
import { ON_EDGE } from "./segments.js";

type Address = "POINTS" | "OUTLINES" | "CROSSINGS" | "RUNS" | "WKB" | "FREE";
type Size = "STRIP_POINTS" | "MOST_WKB_BYTES";

interface Kernels extends Readonly<Record<Address | Size, Global>> {
  trace(outline: number, buffer: number, start: number): number;
  cross(points: number): number;
}

/** The kernels' own tables, and then what they take for a shape. */
const FIXED_BYTES = 1 << 19;
const OUTLINE_BYTES = 192;
const RUN_WORDS = 6;
const CACHE_LINE = 64;

/** In place of an outline's address. */
const UNTRACED = 0;
const NONE = -1;

/** Never read: storing what was loaded keeps the compiler from dropping the loads. */
const fetched = new Int32Array(1);

/** A flag for each point. */
export interface Located {
  /** Not so on an edge, nor in a shape that is large, or is neither a polygon nor a multipolygon. */
  readonly isKnown: Uint8Array;
  readonly isInside: Uint8Array;
}

export class Outlines {
  private readonly kernels: Kernels;
  private readonly addresses: Int32Array;
  private readonly buffers = new Map<ArrayBufferLike, number>();
  private readonly views: DataView[] = [];
  private readonly mostWkbBytes: number;
  private readonly input: number;
  private readonly bytes: Uint8Array;
  private free: number;

  /** The WKB must be canonical, and stay where it is. */
  constructor(
    count: number,
    private readonly wkbOf: (shape: number) => Uint8Array,
  ) {
    const { kernels, buffer } = startKernels<Kernels>(WASM, FIXED_BYTES + count * OUTLINE_BYTES);
    this.kernels = kernels;
    this.addresses = new Int32Array(count);
    this.mostWkbBytes = kernels.MOST_WKB_BYTES.value;
    this.input = kernels.WKB.value;
    this.free = kernels.FREE.value;
    this.bytes = new Uint8Array(buffer);
  }

  /** Where each point lies in its shape, which has a place. */
  locate(xy: Float64Array, points: Int32Array, shapes: Int32Array): Located {
    const { kernels, addresses } = this;
    for (let i = untraced(addresses, shapes, 0); i >= 0; i = untraced(addresses, shapes, i + 1)) this.trace(shapes[i]);
    const { buffer } = this.bytes;
    const size = kernels.STRIP_POINTS.value;
    const strip = new Float64Array(buffer, kernels.POINTS.value);
    const outlines = new Int32Array(buffer, kernels.OUTLINES.value);
    const crossings = new Int32Array(buffer, kernels.CROSSINGS.value);
    const runs = new Int32Array(buffer, kernels.RUNS.value);
    const pairs = new Int32Array(size);
    const located = { isKnown: new Uint8Array(shapes.length), isInside: new Uint8Array(shapes.length) };
    for (let from = 0; from < shapes.length; from += size) {
      const count = listOutlined(addresses, shapes, from, Math.min(shapes.length, from + size), pairs, outlines);
      gatherPoints(xy, points, pairs, count, strip);
      readRuns(runs, kernels.cross(count) * RUN_WORDS, this.views, strip, crossings);
      writeLocations(crossings, pairs, count, located);
    }
    return located;
  }

  private trace(shape: number): void {
    const wkb = this.wkbOf(shape);
    this.addresses[shape] = NONE;
    if (wkb.length > this.mostWkbBytes || wkb.byteOffset + wkb.length >= 2 ** 31) return;
    const buffer = this.buffers.get(wkb.buffer) ?? this.views.push(new DataView(wkb.buffer)) - 1;
    this.buffers.set(wkb.buffer, buffer);
    this.bytes.set(wkb, this.input);
    if (!this.kernels.trace(this.free, buffer, wkb.byteOffset)) return;
    this.addresses[shape] = this.free;
    this.free += OUTLINE_BYTES;
  }
}

/** The first position from `from` on whose shape has not been traced, or -1. */
function untraced(addresses: Int32Array, shapes: Int32Array, from: number): number {
  for (let i = from; i < shapes.length; i++) if (addresses[shapes[i]] === UNTRACED) return i;
  return -1;
}

/** Lists those of some pairs whose shapes have outlines, with the addresses of those, and counts them. */
function listOutlined(
  addresses: Int32Array,
  shapes: Int32Array,
  from: number,
  to: number,
  pairs: Int32Array,
  outlines: Int32Array,
): number {
  let count = 0;
  for (let pair = from; pair < to; pair++) {
    const address = addresses[shapes[pair]];
    outlines[count] = address;
    pairs[count] = pair;
    count += 1 - (address >>> 31);
  }
  return count;
}

function gatherPoints(
  xy: Float64Array,
  points: Int32Array,
  pairs: Int32Array,
  count: number,
  strip: Float64Array,
): void {
  for (let i = 0; i < count; i++) {
    strip[i * 2] = xy[points[pairs[i]] * 2];
    strip[i * 2 + 1] = xy[points[pairs[i]] * 2 + 1];
  }
}

function writeLocations(crossings: Int32Array, pairs: Int32Array, count: number, { isKnown, isInside }: Located): void {
  for (let i = 0; i < count; i++) {
    isKnown[pairs[i]] = (0 - (crossings[i] >>> 16)) >>> 31;
    isInside[pairs[i]] = isInPolygon(crossings[i]);
  }
}

/** Adds what the edges of these runs say to the crossings. A point on an edge is left with none, and no polygon. */
function readRuns(runs: Int32Array, end: number, views: DataView[], xy: Float64Array, crossings: Int32Array): void {
  let sum = 0;
  for (let run = 0; run < end; run += RUN_WORDS) {
    const view = views[runs[run + 2]];
    const first = runs[run + 3];
    const last = runs[run + 4];
    sum ^= view.getInt8(first) ^ view.getInt8(Math.min(last, first + CACHE_LINE));
    sum ^= view.getInt8(Math.min(last, first + CACHE_LINE * 2)) ^ view.getInt8(last);
  }
  fetched[0] = sum;
  for (let run = 0; run < end; run += RUN_WORDS) {
    const point = runs[run];
    const first = runs[run + 3];
    const stride = runs[run + 5];
    const view = views[runs[run + 2]];
    const hit = castRayAlong(view, first, first + stride, runs[run + 4], stride, xy[point * 2], xy[point * 2 + 1]);
    crossings[point] = hit === ON_EDGE ? 0 : crossings[point] ^ (runs[run + 1] & -hit);
  }
}

/** A point is inside if its ray crosses some polygon an odd number of times, and so has by the last run of some. */
function isInPolygon(crossings: number): number {
  let odd = crossings ^ (crossings << 1);
  odd ^= odd << 2;
  odd ^= odd << 4;
  odd ^= odd << 8;
  return (0 - (odd & (crossings >>> 16))) >>> 31;
}
