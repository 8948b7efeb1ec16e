import { compose, type Selection } from "../../../core/columns/batch.js";
import { takeBoxes } from "../../../core/columns/geometry-vector.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import { sequence } from "../../../core/columns/selection.js";
import { NumberVector } from "../../../core/columns/vector.js";
import type { Shape } from "../../../core/geometry/shape.js";
import { hilbertSort } from "../../../core/index/hilbert.js";
import { DEFAULT_NODE_SIZE } from "../../../core/index/node-size.js";
import { type PackedTree, packTree } from "../../../core/index/packed-tree.js";
import { strSort } from "../../../core/index/str.js";
import type { Geometries } from "./geometries.js";

/** Rows of one side of a join in space order under a tree, which is built here unless they came with one. */
export class Side {
  readonly tree: PackedTree;
  /** The batch's row for each item of the tree. */
  readonly rows: Int32Array;
  /** Whether the items are in the order of the batch's rows. */
  readonly isInOrder: boolean;
  /** Set while each shape is asked for once, and will not come again in another batch. */
  isPassing = false;
  private itemRanks: Float64Array | null = null;

  /** `only` are ascending rows to which it is confined. `rank` is the column whose least wins a tie for nearest. */
  constructor(
    readonly geometries: Geometries,
    only: Int32Array | null = null,
    private readonly rank: Selection | null = null,
    /** Up to this many rows are cut into STR's tiles, and more are sorted along a Hilbert curve. */
    mostTiled = 0,
  ) {
    const { source, rows: selected } = geometries.column;
    const { stride, values } = only ? takeBoxes(geometries.boxes, only) : geometries.boxes;
    const count = values.length / stride;
    this.isInOrder = source.tree !== undefined && (selected === null || ascends(selected));
    if (this.isInOrder) {
      let placed = count;
      while (placed > 0 && Number.isNaN(values[(placed - 1) * stride])) placed--;
      this.tree = (selected || only ? null : source.tree) ?? packTree(values, stride, placed, DEFAULT_NODE_SIZE);
      this.rows = only ?? sequence(0, count);
      return;
    }
    const { order, placed, items } =
      count <= mostTiled ? strSort(values, stride, count, DEFAULT_NODE_SIZE) : hilbertSort(values, stride, count);
    this.tree = packTree(items, stride, placed, DEFAULT_NODE_SIZE);
    this.rows = only ? compose(only, order) : order;
  }

  get isPoints(): boolean {
    return this.tree.stride === 2;
  }

  shape(item: number): Shape {
    return this.geometries.shape(this.rows[item], this.isPassing);
  }

  /** For each item, the number that settles a tie. */
  get ranks(): Float64Array {
    if (this.itemRanks) return this.itemRanks;
    const all = this.rank && asNumbers(this.rank.vector());
    const isWhole = this.isInOrder && this.rows.length === all?.length;
    const own =
      all && !isWhole && countsUp(all) ? counted(all.values[0], this.rows) : all?.take(isWhole ? null : this.rows);
    const nulls = own?.nulls;
    this.itemRanks = nulls ? own.values.map((value, i) => (nulls[i] ? Infinity : value)) : (own?.values ?? null);
    this.itemRanks ??= Float64Array.from(this.rows);
    return this.itemRanks;
  }
}

function ascends(rows: Int32Array): boolean {
  for (let i = 0, last = 0; i < rows.length; last = rows[i++]) if (rows[i] < last) return false;
  return true;
}

/** Whether each is one more than the last, as the ordinals of a whole table are. They then need not be gathered. */
function countsUp({ values, nulls }: NumberVector): boolean {
  for (let i = 1; i < values.length; i++) if (values[i] !== values[0] + i) return false;
  return nulls === null;
}

function counted(first: number, rows: Int32Array): NumberVector {
  const values = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) values[i] = first + rows[i];
  return new NumberVector(values);
}
