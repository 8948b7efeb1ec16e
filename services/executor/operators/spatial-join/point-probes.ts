/** Points that come in no order, on the plane: each looks up its candidates in a grid, which costs less than a sort. */
import { compose } from "../../../core/columns/batch.js";
import { rowsWhere } from "../../../core/columns/flags.js";
import { fullBoxes, takeBoxes } from "../../../core/columns/geometry-vector.js";
import { groupRows, sequence } from "../../../core/columns/selection.js";
import { PLANAR, reachOf } from "../../../core/geometry/planar.js";
import { acceptsInterior, type Predicate, pointsRelateTo } from "../../../core/geometry/predicates.js";
import { BoxGrid } from "../../../core/index/box-grid.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { predicates } from "../../../core/rpc/wire.js";
import { type Matches, pickMatches } from "../matches.js";
import type { Geometries } from "./geometries.js";
import type { Pairs } from "./pairs.js";

/** The build side's boxes, grown by the distance of a match. */
export function gridOf({ boxes }: Geometries, distance?: number): BoxGrid {
  return new BoxGrid(fullBoxes(boxes), distance === undefined ? 0 : reachOf(distance));
}

/** The matches are in the order of their points. `peeked` need only last until the first are given. */
export function* pointMatches(
  peeked: Float64Array,
  geometries: Geometries,
  grid: BoxGrid,
  match: wire.SpatialMatch,
  pairs: Pairs,
): Generator<Matches> {
  for (let point = 0, xy = peeked; point * 2 < xy.length; ) {
    pairs.count = 0;
    point = grid.pair(xy, point, pairs, pairs.batch);
    if (pairs.count === 0) return;
    if (point * 2 < xy.length && xy === peeked) xy = xy.slice();
    const probe = pairs.outer.slice(0, pairs.count);
    const build = pairs.inner.slice(0, pairs.count);
    if (match.boxes) {
      yield { probe, build, partition: 0 };
      continue;
    }
    const passed = new Uint8Array(pairs.count);
    let distances: Float64Array | undefined;
    if (match.predicate) relateAll(predicates.decode(match.predicate), xy, probe, geometries, build, passed);
    else distances = measureAll(match.distance ?? 0, xy, probe, geometries, build, passed);
    const candidates = { probe, build, partition: 0, distances: match.measure ? distances : undefined };
    yield pickMatches(candidates, rowsWhere(passed, 1));
  }
}

/** An order of the pairs that takes up each shape once, unless few would come twice. */
function byShape(rows: Int32Array, { vector: { length } }: Geometries): Int32Array {
  return rows.length * 4 < length ? sequence(0, rows.length) : groupRows(rows, length).order;
}

function relateAll(
  predicate: Predicate,
  xy: Float64Array,
  points: Int32Array,
  build: Geometries,
  rows: Int32Array,
  passed: Uint8Array,
): void {
  const { isKnown, isInside } = build.outlines.locate(xy, points, rows);
  if (acceptsInterior(predicate)) passed.set(isInside);
  const unknown = rowsWhere(isKnown, 0);
  const order = compose(unknown, byShape(compose(rows, unknown), build));
  const shapes = compose(rows, order);
  const places = takeBoxes({ stride: 2, values: xy }, compose(points, order)).values;
  const results = new Uint8Array(order.length);
  for (let from = 0, to = 0; from < order.length; from = to) {
    to = endOfRun(shapes, from);
    pointsRelateTo(predicate, places, from, to, build.shape(shapes[from]), results);
  }
  scatter(results, order, passed);
}

function endOfRun(values: Int32Array, from: number): number {
  let to = from + 1;
  while (to < values.length && values[to] === values[from]) to++;
  return to;
}

function scatter(flags: Uint8Array, positions: Int32Array, target: Uint8Array): void {
  for (let i = 0; i < flags.length; i++) target[positions[i]] = flags[i];
}

function measureAll(
  limit: number,
  xy: Float64Array,
  points: Int32Array,
  build: Geometries,
  rows: Int32Array,
  passed: Uint8Array,
): Float64Array {
  const distances = new Float64Array(rows.length);
  const { stride, values } = build.boxes;
  const order = stride === 2 ? sequence(0, rows.length) : byShape(rows, build);
  for (let i = 0; i < order.length; i++) {
    const pair = order[i];
    const x = xy[points[pair] * 2];
    const y = xy[points[pair] * 2 + 1];
    distances[pair] =
      stride === 2
        ? PLANAR.points(x, y, values[rows[pair] * 2], values[rows[pair] * 2 + 1])
        : PLANAR.pointTo(x, y, build.shape(rows[pair]), limit);
    passed[pair] = +(distances[pair] <= limit);
  }
  return distances;
}
