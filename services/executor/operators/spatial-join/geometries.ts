import { Concatenation, lastAtOrBelow, type Selection } from "../../../core/columns/batch.js";
import type { Boxes, GeometryVector } from "../../../core/columns/geometry-vector.js";
import { asGeometries } from "../../../core/columns/layouts.js";
import { Outlines } from "../../../core/geometry/outlines.js";
import { passingShapeAt, shapeAt } from "../../../core/geometry/prepared.js";
import { Shape } from "../../../core/geometry/shape.js";

/** A column of geometries, read in place. Where it is several batches end to end, their WKB is not brought together. */
export class Geometries {
  readonly vector: GeometryVector;
  readonly boxes: Boxes;
  private readonly parts: readonly GeometryVector[];
  private readonly offsets: Int32Array;
  private readonly scratch = new Shape();
  private traced: Outlines | null = null;

  constructor(readonly column: Selection) {
    const { source, rows } = column;
    const whole = rows === null && source instanceof Concatenation ? source : new Concatenation([column]);
    this.parts = whole.parts.map((part) => asGeometries(part.vector()));
    this.offsets = whole.offsets;
    // Once its parts have boxes, the whole joins just those.
    for (const part of this.parts) part.boxes();
    this.vector = asGeometries(column.vector());
    this.boxes = this.vector.boxes();
  }

  hasPlace(row: number): boolean {
    return !Number.isNaN(this.boxes.values[row * this.boxes.stride]);
  }

  get outlines(): Outlines {
    this.traced ??= new Outlines(this.vector.length, (row) => {
      const part = lastAtOrBelow(this.offsets, row);
      return this.parts[part].wkb().bytes(row - this.offsets[part]);
    });
    return this.traced;
  }

  /** The shape of a row that has a place. One that is small or `isPassing` is valid only until the next call. */
  shape(row: number, isPassing = false): Shape {
    const part = this.parts.length === 1 ? 0 : lastAtOrBelow(this.offsets, row);
    const { heap, starts, ends } = this.parts[part].wkb();
    const own = row - this.offsets[part];
    return (isPassing ? passingShapeAt : shapeAt)(heap, starts[own], ends[own], this.scratch);
  }
}
