/**
 * SELECT id, ST_ClusterDBSCAN(geometry, 0.01, 5) OVER () FROM quakes
 *
 * Looks for DBSCAN over one window of many rows, which would otherwise be one task's. It gives the same numbers:
 *
 * 1. Each row goes to its home tile, and a copy to each other tile within twice the distance. So a tile has the
 *    neighbours of its own points, and theirs, and clusters them exactly.
 * 2. A core that is in several tiles links their clusters. One task merges those links and numbers the clusters. It sees
 *    a row for each cluster of a tile and for each link, and no others.
 * 3. A line or a polygon may reach far out of any tile, so distance joins count its neighbours and find its first core.
 *
 * Equal geometries always share a cluster, which is why a geometry can stand for its row.
 */
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import {
  call,
  conjunction,
  type Expression,
  literal,
  passed,
  reference,
  type SortKey,
  type WindowCall,
} from "../../../core/functions/expression.js";
import { listType } from "../../../core/functions/typing/types.js";
import { estimate } from "../estimate/estimate.js";
import { newColumn, type Plan, type Shared, type Window } from "../logical/plan.js";
import { outputOf } from "../logical/walk.js";
import { computed, extended, filtered, joined, not, when } from "./rewriting/build.js";
import { aggregateCall, anotherUse, windowCall } from "./rewriting/calls.js";
import { share } from "./rewriting/copy.js";
import { atEach, type Rule } from "./rewriting/rule.js";

/** Fewer are clustered sooner by one task than by all these stages. */
const MANY_ROWS = 20_000;
/** A label is a tile's number times this, plus a row's number in it. */
const ROWS_PER_TILE = 2 ** 29;
const [DOUBLE, INTEGER] = [{ type: "double" }, { type: "int32" }] as const;

const of = (name: string, ...args: (Expression | number)[]): Expression =>
  resolveCall(
    name,
    args.map((arg) => (typeof arg === "number" ? literal(arg, "double") : arg)),
  );

export function isDbscan({ function: name }: WindowCall): boolean {
  return name === "st_clusterdbscan";
}

function isSpread(one: WindowCall): boolean {
  return isDbscan(one) && one.args.slice(1).every((arg) => arg.kind === "literal" && Number(arg.value ?? -1) >= 0);
}

export const spreadClusters: Rule = atEach("window", (window) => {
  if (window.partitionBy.length > 0 || estimate(window.input).mostRows < MANY_ROWS) return window;
  const input = window.calls
    .filter(isSpread)
    .reduce((rows, one) => clustered({ ...window, input: rows }, one), window.input);
  const calls = window.calls.filter((one) => !isSpread(one));
  return calls.length > 0 ? { ...window, input, calls } : input;
});

interface Problem {
  readonly geometry: Expression;
  readonly eps: Expression;
  readonly least: Expression;
  readonly order: readonly SortKey[];
  /** Whether the geometry is more than a point. */
  readonly isWide: Expression;
}

/** The rows with their copies, and what each tile found. */
interface Tiled {
  readonly rows: Shared;
  readonly label: Expression;
  readonly isCore: Expression;
  readonly isFirstCore: Expression;
  readonly isHome: Expression;
  readonly hasCopies: Expression;
}

function clustered({ input, order, tieBreak }: Window, { args: [given, eps, least], result }: WindowCall): Plan {
  const added = given.kind === "column" ? [] : [computed("geometry", given)];
  const geometry = added.length > 0 ? reference(added[0].column) : given;
  const problem = { geometry, eps, least, order: [...order, ...tieBreak], isWide: of(">", sideOf(geometry), 0) };
  const tiled = inTiles(share(extended(input, added), "the rows to cluster"), problem);
  const [borders, border, borderLabel] = wideBorders(tiled, problem);
  const [numbers, label, number] = clusterNumbers(tiled, problem);
  const homes = joined("left", filtered(tiled.rows, [tiled.isHome]), borders, [
    of("=", when(problem.isWide, geometry), border),
  ]);
  const numbered = joined("left", homes, numbers, [of("=", of("coalesce", borderLabel, tiled.label), label)]);
  return {
    kind: "project",
    input: numbered,
    columns: [...outputOf(input).map(passed), { column: result, expression: number }],
  };
}

function sideOf(geometry: Expression): Expression {
  return call("longer side", "double", [geometry]);
}

/** The geometries that meet a condition, each once. */
function distinct(rows: Shared, geometry: Expression, condition: Expression): [Plan, Expression] {
  const use = anotherUse(rows);
  const key = computed("geometry", use.of(geometry));
  return [
    { kind: "aggregate", input: filtered(use.plan, [use.of(condition)]), keys: [key], calls: [] },
    reference(key.column),
  ];
}

/** One row: the extent, and the size of tile at which copies of the wide shapes take about as much room as the input. */
function measured(rows: Shared, { geometry, isWide }: Problem): [Plan, Expression, Expression] {
  const use = anotherUse(rows);
  const [own, side] = [geometry, sideOf(geometry)].map(use.of);
  const calls = [
    aggregateCall("st_extent", [own]),
    aggregateCall("sum", [of("*", of("*", side, side), of("st_npoints", own))], use.of(isWide)),
    aggregateCall("sum", [of("st_npoints", own)], use.of(isWide)),
    aggregateCall("count", []),
  ];
  const [extent, areas, vertices, count] = calls.map(({ result }) => reference(result));
  const size = computed("size", of("sqrt", of("/", areas, of("+", vertices, count))));
  return [extended({ kind: "aggregate", input: use.plan, keys: [], calls }, [size]), extent, reference(size.column)];
}

function wideCounts(rows: Shared, { geometry, eps, isWide }: Problem): [Plan, Expression, Expression] {
  const [shapes, shape] = distinct(rows, geometry, isWide);
  const others = anotherUse(rows);
  const pairs = joined("inner", shapes, others.plan, [of("st_dwithin", shape, others.of(geometry), eps)]);
  const [key, count] = [computed("geometry", shape), aggregateCall("count", [])];
  return [
    { kind: "aggregate", input: pairs, keys: [key], calls: [count] },
    reference(key.column),
    reference(count.result),
  ];
}

function inTiles(rows: Shared, problem: Problem): Tiled {
  const { geometry, eps, least, order, isWide } = problem;
  const [counts, counted, count] = wideCounts(rows, problem);
  const [measures, extent, size] = measured(rows, problem);
  const known = joined("inner", joined("left", rows, counts, [of("=", when(isWide, geometry), counted)]), measures);
  const tiles = computed("tiles", call("tiles in reach", listType(DOUBLE), [geometry, eps, extent, size]));
  const hasCopies = computed("has copies", of(">", of("cardinality", reference(tiles.column)), 1));
  const [tile, place] = [newColumn("tile", DOUBLE), newColumn("place", { type: "int64" })];
  const lists = [{ column: tile, expression: reference(tiles.column) }];
  const copies: Plan = {
    kind: "unnest",
    input: extended(extended(known, [tiles]), [hasCopies]),
    lists,
    ordinality: place,
  };
  const isHome = computed("is home", of("=", reference(place), 1));
  const calls = [
    windowCall("first core", INTEGER, [geometry, eps, least, count]),
    windowCall("row_number", { type: "int64" }, []),
  ];
  const [first, position] = calls.map(({ result }) => reference(result));
  const input = extended(copies, [isHome]);
  const found = [
    computed("label", of("+", of("*", reference(tile), ROWS_PER_TILE), of("abs", first))),
    computed("is core", of("is true", of(">", first, 0))),
    computed("is first core", of("is true", of("=", first, position))),
  ];
  const local = extended(
    { kind: "window", input, partitionBy: [reference(tile)], order: [], tieBreak: order, calls },
    found,
  );
  const [label, isCore, isFirstCore] = found.map(({ column }) => reference(column));
  return {
    rows: share(local, "the clusters of each tile"),
    label,
    isCore,
    isFirstCore,
    isHome: reference(isHome.column),
    hasCopies: reference(hasCopies.column),
  };
}

/** For each wide shape that is near a core but is not one, the label of the first such core. */
function wideBorders(
  { rows, label, isCore, isHome }: Tiled,
  { geometry, eps, order, isWide }: Problem,
): [Plan, Expression, Expression] {
  const [shapes, shape] = distinct(rows, geometry, conjunction([isWide, not(isCore)]));
  const cores = anotherUse(rows);
  const input = joined("inner", shapes, filtered(cores.plan, [isCore, isHome].map(cores.of)), [
    of("st_dwithin", shape, cores.of(geometry), eps),
  ]);
  const rank = windowCall("row_number", { type: "int64" }, []);
  const ranked: Plan = {
    kind: "window",
    input,
    partitionBy: [shape],
    order: [],
    tieBreak: cores.ordered(order),
    calls: [rank],
  };
  return [filtered(ranked, [of("=", reference(rank.result), 1)]), shape, cores.of(label)];
}

/** Each pair of labels that some core has, once. */
function links({ rows, label, isCore, hasCopies }: Tiled, { geometry }: Problem): [Plan, Expression, Expression] {
  const use = anotherUse(rows);
  const least = windowCall("min", DOUBLE, [use.of(label)]);
  const input = filtered(use.plan, [isCore, hasCopies].map(use.of));
  const beside: Plan = {
    kind: "window",
    input,
    partitionBy: [use.of(geometry)],
    order: [],
    tieBreak: [],
    calls: [least],
  };
  const pair = [use.of(label), reference(least.result)];
  const keys = pair.map((one) => computed("label", one));
  return [
    { kind: "aggregate", input: filtered(beside, [of("<>", ...pair)]), keys, calls: [] },
    reference(keys[0].column),
    reference(keys[1].column),
  ];
}

/** For each label, the number of its cluster, in the order of their first cores. */
function clusterNumbers(tiled: Tiled, problem: Problem): [Plan, Expression, Expression] {
  const use = anotherUse(tiled.rows);
  const keys = use.ordered(problem.order).map(({ expression }) => expression);
  const [linked, ...pair] = links(tiled, problem);
  const sides: [Plan, Expression[]][] = [
    [filtered(use.plan, [use.of(tiled.isFirstCore)]), [use.of(tiled.label), use.of(tiled.label), ...keys]],
    [linked, [...pair, ...keys.map((key) => literal(null, key))]],
  ];
  const columns = sides[0][1].map((value) => newColumn("key", value));
  const inputs = sides.map(([input, values]) => {
    const own = values.map((value) => computed("key", value));
    return { plan: { kind: "project", input, columns: own } as const, columns: own.map(({ column }) => column) };
  });
  const [label, other, ...sorted] = columns.map(reference);
  const tieBreak = problem.order.map((key, i) => ({ ...key, expression: sorted[i] }));
  const number = windowCall("merged cluster", INTEGER, [label, other]);
  const merged: Plan = {
    kind: "window",
    input: { kind: "union", columns, inputs },
    partitionBy: [],
    order: [],
    tieBreak,
    calls: [number],
  };
  return [filtered(merged, [of("=", label, other)]), label, reference(number.result)];
}
