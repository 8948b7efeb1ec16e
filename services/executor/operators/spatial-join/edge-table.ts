import { distanceToEdges, PLANAR, writeEdges } from "../../../core/geometry/planar.js";
import { grown } from "../../../core/grow.js";
import type { Side } from "./side.js";

/** A shape of more vertices than this is better served by its own index. */
const FEW_VERTICES = 24;
const MOST_EDGE_NUMBERS = 1 << 22;

/** The edges of a side's small shapes, copied out of their WKB when they are first measured. */
export class EdgeTable {
  private static readonly tables = new WeakMap<Side, EdgeTable>();
  private edges = new Float64Array(1024);
  private used = 0;
  /** For each item, where its edges start and end. The end is 0 before it is read, and -1 if it is left in place. */
  private readonly ranges: Int32Array;

  static of(side: Side): EdgeTable {
    const table = EdgeTable.tables.get(side) ?? new EdgeTable(side);
    EdgeTable.tables.set(side, table);
    return table;
  }

  private constructor(private readonly side: Side) {
    this.ranges = new Int32Array(side.tree.count * 2);
  }

  distanceTo(item: number, x: number, y: number, isOutside: boolean, limit: number): number {
    const { ranges } = this;
    if (ranges[item * 2 + 1] === 0) this.read(item);
    if (!isOutside || ranges[item * 2 + 1] < 0) return PLANAR.pointTo(x, y, this.side.shape(item), limit);
    return distanceToEdges(x, y, this.edges, ranges[item * 2], ranges[item * 2 + 1]);
  }

  private read(item: number): void {
    const shape = this.side.shape(item);
    this.ranges[item * 2 + 1] = -1;
    if (shape.vertexCount > FEW_VERTICES || this.used > MOST_EDGE_NUMBERS) return;
    this.edges = grown(this.edges, this.used + FEW_VERTICES * 4);
    this.ranges[item * 2] = this.used;
    this.ranges[item * 2 + 1] = this.used = writeEdges(shape, this.edges, this.used);
  }
}
