/** Spatial predicates and distances, with the meanings of PostGIS. */
import { fullBoxes } from "../../columns/geometry-vector.js";
import { asGeometries, asNumbers } from "../../columns/layouts.js";
import { BooleanVector, eitherNull, NumberVector } from "../../columns/vector.js";
import { refuse, usageError } from "../../errors.js";
import { loadGeos } from "../../geometry/geos.js";
import { expectProbes } from "../../geometry/locate.js";
import { watchExtent, watchShape } from "../../geometry/lon-lat.js";
import type { Metric } from "../../geometry/metric.js";
import { PLANAR } from "../../geometry/planar.js";
import { converse, needsGeos, type Predicate, pointRelates, relate } from "../../geometry/predicates.js";
import { POINT, wkbType } from "../../geometry/wkb.js";
import { viewOf } from "../../view.js";
import type { Kernel, Reconcile, ScalarOverload } from "../entry.js";
import { type Call, call, type Expression, literal } from "../expression.js";
import { constantOf, entry, type MacroOverload, plain, type ScalarEntry, safe } from "../scalar/define.js";
import { forPredicate, nearFirst, onGlobe, systemAmong } from "../typing/systems.js";
import { type Inspector, pairRunner } from "./pairs.js";

const TWO = ["geometry", "geometry"] as const;
/** The square of a smaller gap may underflow, and so count as no distance. */
const LEAST_GAP = 1e-150;
/** From this many points in its box, a shape is told to expect them. */
const MANY_PROBES = 64;

const ON_PLANE: Inspector = { extent: watchExtent, shape: watchShape };

export function inspectorOf({ args }: Call): Inspector | undefined {
  return systemAmong(args)?.geographic ? ON_PLANE : undefined;
}

function isPoint(geometry: Expression): boolean {
  if (geometry.kind === "call") return ["st_point", "st_makepoint", "st_centroid"].includes(geometry.name);
  const wkb = constantOf(geometry);
  return wkb instanceof Uint8Array && wkbType(viewOf(wkb), 0) === POINT;
}

/** With a `flip` of 1, it gives the opposite. */
function relationKernel(call: Call, predicate: Predicate, flip: number): Kernel {
  const runPairs = pairRunner(call, inspectorOf(call));
  const isEquality = predicate === "equals";
  return (args, count) => {
    const out = new Uint8Array(count);
    runPairs(args, {
      run(xy, from, to, shape, isPointFirst) {
        const asked = isPointFirst ? predicate : converse(predicate);
        const { minX, minY, maxX, maxY } = shape;
        for (let i = from, probes = 0; i < to; i++) {
          const x = xy[i * 2];
          const y = xy[i * 2 + 1];
          if ((+(x >= minX) & +(x <= maxX) & +(y >= minY) & +(y <= maxY)) === 0) continue;
          if (++probes === MANY_PROBES) expectProbes(shape, (MANY_PROBES * (to - from)) / (i + 1 - from));
          out[i] = +pointRelates(asked, x, y, shape);
        }
        if (isEquality && shape.isEmpty) for (let i = from; i < to; i++) out[i] = +Number.isNaN(xy[i * 2]);
      },
      shapes(row, a, b) {
        out[row] = +((isEquality && a.isEmpty && b.isEmpty) || relate(predicate, a, b));
      },
    });
    if (flip === 1) for (let i = 0; i < count; i++) out[i] ^= 1;
    return new BooleanVector(out, eitherNull(args[0].nulls, args[1].nulls));
  };
}

function relation(predicate: Predicate, flip = 0): ScalarOverload {
  const overload = safe({
    parameters: TWO,
    result: "boolean",
    reconcile: forPredicate(predicate),
    kernel: (call) => relationKernel(call, predicate, flip),
  });
  if (!needsGeos(predicate, false)) return overload;
  return {
    ...overload,
    loadFor: async ({ args }) => (needsGeos(predicate, args.some(isPoint)) ? loadGeos() : undefined),
  };
}

function withinKernel(call: Call): Kernel {
  const runPairs = pairRunner(call, inspectorOf(call));
  const isChecked = Number(constantOf(call.args[2])) >= 0;
  return (args, count) => {
    const limits = asNumbers(args[2]).values;
    const nulls = args.map((arg) => arg.nulls).reduce(eitherNull);
    for (let i = 0; !isChecked && i < count; i++) {
      if (limits[i] < 0 && !nulls?.[i]) refuse(`ST_DWithin needs a distance of 0 or more, not ${limits[i]}.`);
    }
    const out = new Uint8Array(count);
    runPairs(args, {
      points(a, b) {
        for (let i = 0; i < count; i++)
          out[i] = +(PLANAR.points(a[i * 2], a[i * 2 + 1], b[i * 2], b[i * 2 + 1]) <= limits[i]);
      },
      run(xy, from, to, shape) {
        if (shape.isEmpty) return;
        const { minX, minY, maxX, maxY } = shape;
        for (let i = from; i < to; i++) {
          const x = xy[i * 2];
          const y = xy[i * 2 + 1];
          const reach = limits[i] + LEAST_GAP;
          if ((+(minX - x <= reach) & +(x - maxX <= reach) & +(minY - y <= reach) & +(y - maxY <= reach)) === 0)
            continue;
          out[i] = +(PLANAR.pointTo(x, y, shape, limits[i]) <= limits[i]);
        }
      },
      shapes(row, a, b) {
        out[row] = +(!a.isEmpty && !b.isEmpty && PLANAR.between(a, b, limits[row]) <= limits[row]);
      },
    });
    return new BooleanVector(out, nulls);
  };
}

export function distanceKernel(call: Call, metric: Metric, inspector?: Inspector): Kernel {
  const runPairs = pairRunner(call, inspector);
  return (args, count) => {
    // What stays NaN had a null or an empty geometry.
    const out = new Float64Array(count).fill(Number.NaN);
    runPairs(args, {
      points(a, b) {
        for (let i = 0; i < count; i++) out[i] = metric.points(a[i * 2], a[i * 2 + 1], b[i * 2], b[i * 2 + 1]);
      },
      run(xy, from, to, shape) {
        if (shape.isEmpty) return;
        const { minX, minY } = shape;
        if (shape.vertexCount === 1)
          for (let i = from; i < to; i++) out[i] = metric.points(xy[i * 2], xy[i * 2 + 1], minX, minY);
        else {
          for (let i = from; i < to; i++) {
            if (!Number.isNaN(xy[i * 2])) out[i] = metric.pointTo(xy[i * 2], xy[i * 2 + 1], shape, Infinity);
          }
        }
      },
      shapes(row, a, b) {
        if (!a.isEmpty && !b.isEmpty) out[row] = metric.between(a, b, Infinity);
      },
    });
    return nullWhereNaN(out);
  };
}

export function nullWhereNaN(values: Float64Array): NumberVector {
  let nulls: Uint8Array | null = null;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isNaN(values[i])) continue;
    nulls ??= new Uint8Array(values.length);
    nulls[i] = 1;
  }
  return new NumberVector(values, nulls);
}

function boxesMeet(call: Call): Kernel {
  const constants = call.args.map((): Float64Array | undefined => undefined);
  return (args, count) => {
    const [a, b] = args.map(asGeometries).map((side, i) => {
      if (call.args[i].kind !== "literal") return side.boxes();
      constants[i] ??= fullBoxes(side.take(Int32Array.of(0)).boxes());
      return { stride: 0, values: constants[i] };
    });
    const [p, q] = [a.values, b.values];
    const [pMax, qMax] = [a.stride === 2 ? 0 : 2, b.stride === 2 ? 0 : 2];
    const out = new Uint8Array(count);
    for (let i = 0, j = 0, k = 0; i < count; i++, j += a.stride, k += b.stride) {
      out[i] =
        +(p[j] <= q[k + qMax]) &
        +(q[k] <= p[j + pMax]) &
        +(p[j + 1] <= q[k + qMax + 1]) &
        +(q[k + 1] <= p[j + pMax + 1]);
    }
    return new BooleanVector(out, eitherNull(args[0].nulls, args[1].nulls));
  };
}

function notJoined(): never {
  throw usageError(
    "ST_KNN must be a condition of a join, joined to any others by AND, with a geometry from each side and a constant k.",
  );
}

const byLastArgument: Reconcile = (args, what, warn) =>
  (args[3] && constantOf(args[3]) === true ? onGlobe : nearFirst)(args, what, warn);

export const NEAREST_JOIN: ScalarOverload = {
  parameters: [...TWO, "int64"],
  result: "boolean",
  reconcile: byLastArgument,
  kernel: () => notJoined,
};

const WITHIN_DISTANCE: ScalarOverload = {
  parameters: [...TWO, "double"],
  result: "boolean",
  reconcile: nearFirst,
  isSafe: ({ args }) => Number(constantOf(args[2])) >= 0,
  kernel: withinKernel,
};

/** These two are written with conditions that a join's index can answer. */
const FULLY_WITHIN: MacroOverload = {
  parameters: [...TWO, "double"],
  result: "boolean",
  reconcile: nearFirst,
  expand(args) {
    const isNear = call("<=", "boolean", [call("st_maxdistance", "double", args.slice(0, 2)), args[2]]);
    return call("and", "boolean", [call("st_dwithin", "boolean", args), isNear]);
  },
};

const CONTAINS_PROPERLY: MacroOverload = {
  parameters: TWO,
  result: "boolean",
  reconcile: forPredicate("contains"),
  expand: (args) => call("st_relate", "boolean", [...args, literal("T**FF*FF*", "string")]),
};

const ORDERING_EQUALS = safe(plain(TWO, "boolean", (a: Uint8Array, b: Uint8Array) => Buffer.compare(a, b) === 0));

const SQUARE = "ST_MakeEnvelope(0, 0, 2, 2)";

function predicate(
  name: string,
  description: string,
  other: string,
  overload: ScalarOverload | MacroOverload,
): ScalarEntry {
  const args = /Within|CoveredBy/.test(name) ? [other, SQUARE] : [SQUARE, other];
  return entry(name, description, [`${name}(${args.join(", ")})`, "true"], overload);
}

export const GEOMETRY_RELATIONS: readonly ScalarEntry[] = [
  predicate("ST_Intersects", "Whether the two share a point.", "ST_Point(2, 2)", relation("intersects")),
  predicate("ST_Disjoint", "Whether they share none.", "ST_Point(3, 3)", relation("intersects", 1)),
  predicate(
    "ST_Contains",
    "Whether the second lies in the first, and not only on its boundary.",
    "ST_Point(1, 1)",
    relation("contains"),
  ),
  predicate(
    "ST_Within",
    "Whether the first lies in the second, and not only on its boundary.",
    "ST_Point(1, 1)",
    relation("within"),
  ),
  predicate(
    "ST_ContainsProperly",
    "Whether the second lies in the first, clear of its boundary.",
    "ST_Point(1, 1)",
    CONTAINS_PROPERLY,
  ),
  predicate("ST_Covers", "Whether no point of the second is outside the first.", "ST_Point(0, 1)", relation("covers")),
  predicate(
    "ST_CoveredBy",
    "Whether no point of the first is outside the second.",
    "ST_Point(0, 1)",
    relation("covered-by"),
  ),
  predicate("ST_Touches", "Whether they meet, but their interiors do not.", "ST_Point(0, 1)", relation("touches")),
  predicate("ST_Crosses", "Whether one passes through the other.", "'LINESTRING(1 1, 3 3)'", relation("crosses")),
  predicate(
    "ST_Overlaps",
    "Whether they have one dimension and share a part, but not all.",
    "ST_MakeEnvelope(1, 1, 3, 3)",
    relation("overlaps"),
  ),
  predicate("ST_Equals", "Whether they are the same set of points.", "ST_MakeEnvelope(2, 2, 0, 0)", relation("equals")),
  predicate(
    "ST_OrderingEquals",
    "Whether they have the same type and vertices, in the same order.",
    SQUARE,
    ORDERING_EQUALS,
  ),
  entry(
    "&&",
    "Whether their boxes meet.",
    ["'LINESTRING(0 0, 2 2)'::geometry && ST_Point(2, 0)", "true"],
    safe({ parameters: TWO, result: "boolean", reconcile: forPredicate(), kernel: boxesMeet }),
  ),
  entry(
    "ST_DWithin",
    "Whether they are at most a distance apart, in coordinate units.",
    ["ST_DWithin(ST_Point(0, 0), ST_Point(3, 4), 5)", "true"],
    WITHIN_DISTANCE,
  ),
  entry(
    "ST_DFullyWithin",
    "Whether their farthest points are at most a distance apart.",
    ["ST_DFullyWithin(ST_Point(0, 0), 'LINESTRING(0 1, 3 4)', 4)", "false"],
    FULLY_WITHIN,
  ),
  entry(
    "ST_KNN",
    "Joins each row of the first side to its k nearest of the second, on the sphere if the last argument is true.",
    [
      "select b from generate_series(4, 4) as l(a) join generate_series(1, 9, 4) as r(b) on ST_KNN(ST_Point(a, 0), ST_Point(b, 0), 1)",
      "5",
    ],
    NEAREST_JOIN,
    { ...NEAREST_JOIN, parameters: [...TWO, "int64", "boolean"] },
  ),
];
