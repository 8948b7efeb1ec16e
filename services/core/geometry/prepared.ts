/** Prepared shapes, by the place of their WKB. They last as long as its bytes do, so a stored polygon is prepared once. */
import { Shape } from "./shape.js";

/** A geometry of fewer bytes is too small to index, and is read afresh each time. */
const KEPT_BYTES = 400;
/** A prepared shape takes about this many times the bytes of its WKB. */
const PREPARED_FACTOR = 5;

let limit = 16 << 20;
let kept = new WeakMap<DataView, Map<number, Shape>>();
let keptBytes = 0;

/** Shapes are all dropped once those kept on this thread take about this much memory. */
export function limitPreparedShapes(bytes: number): void {
  limit = bytes / PREPARED_FACTOR;
}

/** Reads a shape into `scratch`. That suits one that is not asked for again, since keeping it would keep its page. */
export function passingShapeAt(
  { view }: { readonly view: DataView },
  start: number,
  end: number,
  scratch: Shape,
): Shape {
  const isSame = scratch.view === view && scratch.at === start && scratch.length === end - start;
  return isSame ? scratch : scratch.reset(view, start, end - start);
}

/** The shape of some WKB. A small one is read into `scratch`, and so is valid only until that is used again. */
export function shapeAt(heap: { readonly view: DataView }, start: number, end: number, scratch: Shape): Shape {
  if (end - start < KEPT_BYTES) return passingShapeAt(heap, start, end, scratch);
  const { view } = heap;
  let shapes = kept.get(view);
  const known = shapes?.get(start);
  if (known) return known;
  if (keptBytes > limit) [kept, keptBytes, shapes] = [new WeakMap(), 0, undefined];
  if (!shapes) {
    shapes = new Map();
    kept.set(view, shapes);
  }
  const shape = new Shape().reset(view, start, end - start);
  shapes.set(start, shape);
  keptBytes += end - start;
  return shape;
}
