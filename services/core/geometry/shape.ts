import { AreaGrid } from "./area-grid.js";
import { EdgeTree } from "./edge-tree.js";
import { LINE, POINT, RING, Sequence } from "./sequence.js";

/** Below this many vertices a scan beats any index. */
const MIN_INDEXED_VERTICES = 24;
/** An index is built once the scans that it would have saved cost about as much as building it. */
const SCANS_PER_INDEX = 6;
const SEQUENCE_BYTES = 160;
const NO_BYTES: DataView = new DataView(new ArrayBuffer(0));

/** Memory outside the JavaScript heap that belongs to a shape's current geometry. */
export interface Attachment {
  readonly byteSize: number;
  free(): void;
}

/** What a shape's edges are like as arcs of the sphere. */
export interface ArcSummary {
  /** Whether every arc spans the longitudes that its edge does on the plane. */
  readonly isFlat: boolean;
  /** No arc is more than this many degrees from its straight edge. */
  readonly bulge: number;
  /** The polygon of each ring that holds the north pole. */
  readonly northern: readonly number[];
}

/**
 * A geometry read in place from validated little-endian ISO WKB, whose bytes must not change while it is in use.
 * Z, M and empty members are ignored. As in PostGIS, so is a hole that has collapsed to a point.
 * A large shape indexes itself once it has been asked enough.
 */
export class Shape {
  view = NO_BYTES;
  at = 0;
  length = 0;
  minX = Infinity;
  minY = Infinity;
  maxX = -Infinity;
  maxY = -Infinity;
  isEmpty = true;
  /** The highest dimension of a non-empty member, or -1. A line of no length counts as a point. */
  dimension = -1;
  vertexCount = 0;
  isCollection = false;
  /** Whether there are points or lines, as opposed to polygons alone. */
  hasPointsOrLines = false;
  /** Whether there are lines, even of no length. */
  hasLines = false;
  /** Whether a hole was left out. */
  hasCollapsed = false;
  polygonCount = 0;
  /** Whether the shape is one polygon that fills its box, so that comparisons alone locate a point. */
  isBox = false;
  /** Only the first `sequenceCount` are current; the rest wait for reuse. */
  readonly sequences: Sequence[] = [];
  sequenceCount = 0;
  grid: AreaGrid | undefined = undefined;
  tree: EdgeTree | undefined = undefined;
  /** For distances on the sphere: the 3D box of the arcs under each node of the tree. */
  arcBoxes: Float64Array | undefined = undefined;
  arcSummary: ArcSummary | undefined = undefined;
  attachment: Attachment | undefined = undefined;
  private areaScans = 0;
  private edgeScans = 0;

  reset(view: DataView, at: number, length: number): this {
    this.attachment?.free();
    this.attachment = this.grid = this.tree = this.arcBoxes = this.arcSummary = undefined;
    this.view = view;
    this.at = at;
    this.length = length;
    this.minX = this.minY = Infinity;
    this.maxX = this.maxY = -Infinity;
    this.dimension = -1;
    this.vertexCount = this.sequenceCount = this.polygonCount = this.areaScans = this.edgeScans = 0;
    this.hasPointsOrLines = this.hasLines = this.hasCollapsed = this.isCollection = false;
    // Members follow their collection's header, so a count of those still to come replaces recursion.
    for (let pending = length > 0 ? 1 : 0, next = at; pending > 0; pending--) {
      const code = view.getUint32(next + 1, true);
      const type = code % 1000;
      const stride = code < 1000 ? 16 : code < 3000 ? 24 : 32;
      next += 5;
      if (type === 1) {
        if (!Number.isNaN(view.getFloat64(next, true))) this.add(POINT, next, 1, stride);
        next += stride;
        continue;
      }
      const count = view.getUint32(next, true);
      next += 4;
      if (type === 2) {
        this.add(LINE, next, count, stride);
        next += count * stride;
      } else if (type === 3) {
        const before = this.sequenceCount;
        for (let ring = 0; ring < count; ring++) {
          const vertices = view.getUint32(next, true);
          this.add(RING, next + 4, vertices, stride, this.sequenceCount > before);
          next += 4 + vertices * stride;
        }
        if (this.sequenceCount > before) this.polygonCount++;
      } else {
        if (type === 7) this.isCollection = true;
        pending += count;
      }
    }
    this.isEmpty = this.sequenceCount === 0;
    this.isBox = this.sequenceCount === 1 && this.sequences[0].isBoxRing(view);
    return this;
  }

  /** The memory that its indexes hold now, without the WKB. It grows as the shape is probed. */
  get byteSize(): number {
    const indexes = (this.grid?.byteSize ?? 0) + (this.tree?.byteSize ?? 0) + (this.attachment?.byteSize ?? 0);
    return indexes + (this.arcBoxes?.byteLength ?? 0) + this.sequences.length * SEQUENCE_BYTES;
  }

  /** The grid, if it repays building. Otherwise the caller is about to scan the rings this many times. */
  gridFor(scans: number): AreaGrid | undefined {
    if (this.grid !== undefined || this.vertexCount < MIN_INDEXED_VERTICES || this.dimension < 2) return this.grid;
    this.areaScans += scans;
    if (this.areaScans > SCANS_PER_INDEX) this.grid = new AreaGrid(this);
    return this.grid;
  }

  /** The edge tree, if it repays building. Otherwise the caller is about to scan the edges this many times. */
  treeFor(scans: number): EdgeTree | undefined {
    if (this.tree !== undefined || this.vertexCount < MIN_INDEXED_VERTICES) return this.tree;
    this.edgeScans += scans;
    if (this.edgeScans > SCANS_PER_INDEX) this.tree = new EdgeTree(this);
    return this.tree;
  }

  private add(kind: Sequence["kind"], at: number, count: number, stride: number, isHole = false): void {
    if (count === 0) return;
    const view = this.view;
    const last = at + (count - 1) * stride;
    const firstX = view.getFloat64(at, true);
    const firstY = view.getFloat64(at + 8, true);
    let minX = firstX;
    let minY = firstY;
    let maxX = firstX;
    let maxY = firstY;
    for (let next = at + stride; next <= last; next += stride) {
      const x = view.getFloat64(next, true);
      const y = view.getFloat64(next + 8, true);
      if (x < minX) minX = x;
      if (x > maxX) maxX = x;
      if (y < minY) minY = y;
      if (y > maxY) maxY = y;
    }
    const isCollapsed = minX === maxX && minY === maxY;
    if (isCollapsed && isHole) {
      this.hasCollapsed = true;
      return;
    }
    if (this.sequenceCount === this.sequences.length) this.sequences.push(new Sequence());
    const sequence = this.sequences[this.sequenceCount++];
    const unclosed =
      kind === RING && (view.getFloat64(last, true) !== firstX || view.getFloat64(last + 8, true) !== firstY);
    sequence.kind = kind === LINE && isCollapsed ? POINT : kind;
    sequence.at = at;
    sequence.stride = stride;
    sequence.count = count;
    sequence.edges = unclosed || count === 1 ? count : count - 1;
    sequence.polygon = this.polygonCount;
    sequence.minX = minX;
    sequence.minY = minY;
    sequence.maxX = maxX;
    sequence.maxY = maxY;
    if (minX < this.minX) this.minX = minX;
    if (minY < this.minY) this.minY = minY;
    if (maxX > this.maxX) this.maxX = maxX;
    if (maxY > this.maxY) this.maxY = maxY;
    if (sequence.kind > this.dimension) this.dimension = sequence.kind;
    if (kind !== RING) this.hasPointsOrLines = true;
    if (kind === LINE) this.hasLines = true;
    this.vertexCount += count;
  }
}

export function shapeOf(wkb: Uint8Array): Shape {
  return new Shape().reset(new DataView(wkb.buffer, wkb.byteOffset, wkb.byteLength), 0, wkb.byteLength);
}
