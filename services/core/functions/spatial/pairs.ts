/** Runs a relation or a distance over two vectors of geometries, in the cheapest way that their contents allow. */
import { extentOf, type GeometryVector, isAllPoints } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import { type BytesVector, eitherNull, type Nulls, type Vector } from "../../columns/vector.js";
import type { Box } from "../../geometry/box.js";
import { shapeAt } from "../../geometry/prepared.js";
import { Shape } from "../../geometry/shape.js";
import type { Call } from "../expression.js";

/** The x and y of each row, with NaN for a null or an empty one, if there are only points. */
export function pointsOf(vector: GeometryVector): Float64Array | null {
  if (!vector.hasBoxes && !isAllPoints(vector.wkb())) return null;
  const { stride, values } = vector.boxes();
  return stride === 2 ? values : null;
}

/** How one batch's answers are filled in. Each method may be given empty geometries, and points that are null. */
export interface PairLoops {
  /** Two vectors of points. Without it, one of them is read as shapes. */
  points?(a: Float64Array, b: Float64Array): void;
  /** The points of some rows, against one shape. */
  run(xy: Float64Array, from: number, to: number, shape: Shape, isPointFirst: boolean): void;
  shapes(row: number, a: Shape, b: Shape): void;
}

/** Is shown the coordinates before they are used. */
export interface Inspector {
  /** Of a vector of points. */
  extent(box: Box): void;
  shape(shape: Shape): void;
}

/** Keeps the shape of the last row, so that a constant, or one that a join repeats, is read once. */
export class ShapeReader {
  private readonly scratch = new Shape();
  private last = this.scratch;

  constructor(private readonly inspector?: Inspector) {}

  at({ heap, starts, ends }: BytesVector, row: number): Shape {
    const { last } = this;
    if (last.view !== heap.view || last.at !== starts[row]) {
      this.last = shapeAt(heap, starts[row], ends[row], this.scratch);
      this.inspector?.shape(this.last);
    }
    return this.last;
  }
}

export function pairRunner(call: Call, inspector?: Inspector): (args: readonly Vector[], loops: PairLoops) => void {
  const readers = [new ShapeReader(inspector), new ShapeReader(inspector)];
  const isConstant = call.args.map(({ kind }) => kind === "literal");
  return (args, loops) => {
    const sides = [asGeometries(args[0]), asGeometries(args[1])];
    const [a, b] = sides.map((side, i) => (isConstant[i] ? null : pointsOf(side)));
    for (const values of inspector ? [a, b] : []) {
      const extent = values && extentOf({ stride: 2, values });
      if (extent) inspector?.extent(extent);
    }
    if (a && b && loops.points) return loops.points(a, b);
    const xy = a ?? b;
    if (xy) return overRuns(xy, sides[a ? 1 : 0].wkb(), readers[a ? 1 : 0], a !== null, loops);
    const [first, second] = sides.map((side) => side.wkb());
    const nulls: Nulls = eitherNull(first.nulls, second.nulls);
    for (let row = 0; row < first.length; row++) {
      if (!nulls?.[row]) loops.shapes(row, readers[0].at(first, row), readers[1].at(second, row));
    }
  };
}

function overRuns(
  xy: Float64Array,
  wkb: BytesVector,
  reader: ShapeReader,
  isPointFirst: boolean,
  loops: PairLoops,
): void {
  const { starts, ends, nulls, length } = wkb;
  for (let from = 0, to = 0; from < length; from = to) {
    const start = starts[from];
    const end = ends[from];
    while (to < length && starts[to] === start && ends[to] === end) to++;
    if (!nulls?.[from]) loops.run(xy, from, to, reader.at(wkb, from), isPointFirst);
  }
}
