/** Points that come in no order, on the plane: each looks up its candidates in a grid, which costs less than a sort. */
import { compose } from "../../../core/columns/batch.js";
import { fullBoxes } from "../../../core/columns/geometry-vector.js";
import { groupRows, rowsWhere, sequence } from "../../../core/columns/selection.js";
import { PLANAR, reachOf } from "../../../core/geometry/planar.js";
import { type Predicate, pointRelates } from "../../../core/geometry/predicates.js";
import { BoxGrid, type Held } from "../../../core/index/box-grid.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { predicates } from "../../../core/rpc/wire.js";
import { MATCHES_AT_ONCE, type Matches, pickMatches } from "../matches.js";
import type { Geometries } from "./geometries.js";
import type { Pairs } from "./pairs.js";

/** Of the build side's boxes, grown by the distance of a match. */
export function gridOf({ boxes }: Geometries, distance?: number): BoxGrid {
  const full = fullBoxes(boxes);
  if (distance === undefined) return new BoxGrid(full);
  const grown = full === boxes.values ? full.slice() : full;
  const reach = reachOf(distance);
  for (let i = 0; i < grown.length; i++) grown[i] += i & 2 ? reach : -reach;
  return new BoxGrid(grown);
}

/** The matches are in the order of their points. */
export function* pointMatches(
  held: Held,
  grid: BoxGrid,
  build: Geometries,
  match: wire.SpatialMatch,
  pairs: Pairs,
): Generator<Matches> {
  for (let point = 0; point < held.rows.length; ) {
    pairs.count = 0;
    point = grid.pair(held, point, pairs, MATCHES_AT_ONCE);
    const points = pairs.outer.subarray(0, pairs.count);
    const rows = pairs.inner.slice(0, pairs.count);
    const candidates = { probe: compose(held.rows, points), build: rows, partition: 0 };
    if (match.boxes) {
      yield candidates;
      continue;
    }
    const passed = new Uint8Array(rows.length);
    let distances: Float64Array | undefined;
    if (match.predicate) relateAll(predicates.decode(match.predicate), held.xy, points, build, rows, passed);
    else distances = measureAll(match.distance ?? 0, held.xy, points, build, rows, passed);
    yield pickMatches({ ...candidates, distances: match.measure ? distances : undefined }, rowsWhere(passed, 1));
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
  const order = byShape(rows, build);
  for (let i = 0; i < order.length; ) {
    const row = rows[order[i]];
    const shape = build.shape(row);
    for (; i < order.length && rows[order[i]] === row; i++) {
      const at = points[order[i]] * 2;
      passed[order[i]] = +pointRelates(predicate, xy[at], xy[at + 1], shape);
    }
  }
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
