/** Distances and relations on the globe. */
import { asNumbers } from "../../columns/layouts.js";
import { BooleanVector, eitherNull } from "../../columns/vector.js";
import { usageError } from "../../errors.js";
import { EARTH_RADIUS, TOUCHING } from "../../geometry/arcs.js";
import { ELLIPSOID, Geodesic, metricOn } from "../../geometry/ellipsoid.js";
import { checkOnGlobe } from "../../geometry/lon-lat.js";
import type { Metric } from "../../geometry/metric.js";
import { SPHERE } from "../../geometry/sphere.js";
import { coversOnSphere } from "../../geometry/sphere-covers.js";
import { wkbBox } from "../../geometry/wkb.js";
import { boxWkb } from "../../geometry/wkb-writer.js";
import { viewOf } from "../../view.js";
import type { Kernel, Parameter, ScalarOverload } from "../entry.js";
import { type Call, call, literal } from "../expression.js";
import { constantOf, entry, type MacroOverload, plain, type ScalarEntry } from "../scalar/define.js";
import { onGlobe } from "../typing/systems.js";
import { type Inspector, pairRunner } from "./pairs.js";
import { distanceKernel, NEAREST_JOIN } from "./relations.js";

const TWO = ["geography", "geography"] as const;
const ON_GLOBE: Inspector = {
  extent: (box) => checkOnGlobe(...box),
  shape: ({ minX, minY, maxX, maxY }) => checkOnGlobe(minX, minY, maxX, maxY),
};

/** An overload, and the same with a last argument that is false for the sphere. */
function onEither(
  parameters: readonly Parameter[],
  result: Parameter,
  kernel: (call: Call, metric: Metric) => Kernel,
): ScalarOverload[] {
  const chosen = (call: Call): Kernel => {
    const isEllipsoid = constantOf(call.args[parameters.length]);
    if (typeof isEllipsoid !== "boolean") throw usageError("Whether to use the ellipsoid must be a constant.");
    return kernel(call, isEllipsoid ? ELLIPSOID : SPHERE);
  };
  return [
    { parameters, result, reconcile: onGlobe, kernel: (call) => kernel(call, ELLIPSOID) },
    { parameters: [...parameters, "boolean"], result, reconcile: onGlobe, kernel: chosen },
  ];
}

function isWithin(metric: Metric, limit: number, measure: (metric: Metric, limit: number) => number): boolean {
  const { rough } = metric;
  if (rough) {
    const about = measure(rough.metric, limit / rough.least);
    if (about * rough.most <= limit || about * rough.least > limit) return about * rough.most <= limit;
  }
  return measure(metric, limit) <= limit;
}

/** The limit is the third argument, unless one is given. */
function withinKernel(call: Call, metric: Metric, fixed?: number): Kernel {
  const runPairs = pairRunner(call, ON_GLOBE);
  return (args, count) => {
    const limits = fixed === undefined ? asNumbers(args[2]).values : new Float64Array(count).fill(fixed);
    const out = new Uint8Array(count);
    runPairs(args, {
      points(a, b) {
        for (let i = 0, at = 0; i < count; i++, at += 2)
          out[i] = +isWithin(metric, limits[i], (own) => own.points(a[at], a[at + 1], b[at], b[at + 1]));
      },
      run(xy, from, to, shape) {
        for (let i = from; i < to && !shape.isEmpty; i++) {
          if (Number.isNaN(xy[i * 2])) continue;
          out[i] = +isWithin(metric, limits[i], (own, limit) => own.pointTo(xy[i * 2], xy[i * 2 + 1], shape, limit));
        }
      },
      shapes(row, a, b) {
        out[row] = +(
          !a.isEmpty &&
          !b.isEmpty &&
          isWithin(metric, limits[row], (own, limit) => own.between(a, b, limit))
        );
      },
    });
    return new BooleanVector(out, args.map((arg) => arg.nulls).reduce(eitherNull));
  };
}

function covering(isFirstOuter: boolean): ScalarOverload {
  return relation((call) => {
    const runPairs = pairRunner(call, ON_GLOBE);
    return (args, count) => {
      const out = new Uint8Array(count);
      runPairs(args, {
        run(xy, from, to, shape, isPointFirst) {
          const isOnePlace = shape.minX === shape.maxX && shape.minY === shape.maxY;
          if (shape.isEmpty || (isPointFirst === isFirstOuter && !isOnePlace)) return;
          for (let i = from; i < to; i++)
            out[i] = +(
              !Number.isNaN(xy[i * 2]) && SPHERE.pointTo(xy[i * 2], xy[i * 2 + 1], shape, TOUCHING) <= TOUCHING
            );
        },
        shapes(row, a, b) {
          out[row] = +(isFirstOuter ? coversOnSphere(a, b) : coversOnSphere(b, a));
        },
      });
      return new BooleanVector(out, eitherNull(args[0].nulls, args[1].nulls));
    };
  });
}

function relation(kernel: ScalarOverload["kernel"]): ScalarOverload {
  return { parameters: TWO, result: "boolean", reconcile: onGlobe, kernel };
}

function onSphere(parameters: readonly Parameter[]): ScalarOverload {
  return { parameters, result: "double", reconcile: onGlobe, kernel: (call) => distanceKernel(call, SPHERE, ON_GLOBE) };
}

const ON_OTHER_SPHERE: MacroOverload = {
  parameters: ["geometry", "geometry", "double"],
  result: "double",
  reconcile: onGlobe,
  expand([a, b, radius]) {
    const radians = call("/", "double", [call("st_distancesphere", "double", [a, b]), literal(EARTH_RADIUS, "double")]);
    return call("*", "double", [radians, radius]);
  },
};

const SPHEROID_CALL = { result: "double", reconcile: onGlobe } as const;

function onOtherEllipsoid(call: Call): Kernel {
  const [, radius, inverse] = /^SPHEROID[[(]"[^"]*",([^,]+),([^,]+)[\])]$/.exec(String(constantOf(call.args[2]))) ?? [];
  if (!(Number(radius) > 0 && Number(inverse) > 1))
    throw usageError('A spheroid is a constant of the form SPHEROID["name",radius,inverse flattening].');
  return distanceKernel(call, metricOn(new Geodesic.Geodesic(Number(radius), 1 / Number(inverse))), ON_GLOBE);
}

const box = new Float64Array(4);

function reach(wkb: Uint8Array, metres: number): Uint8Array {
  if (!wkbBox(viewOf(wkb), 0, box, 0)) return wkb;
  checkOnGlobe(box[0], box[1], box[2], box[3]);
  ELLIPSOID.cover(box, 0, false);
  ELLIPSOID.grow(box, metres);
  return boxWkb(box[0], box[1], box[2], box[3]);
}

const PLACES = "'POINT(0 0)'::geography, 'POINT(1 0)'";
const DATE_LINE = "'POLYGON((170 0, -170 0, -170 9, 170 9, 170 0))'::geography";

export const GEOGRAPHY_MEASURES: readonly ScalarEntry[] = [
  entry(
    "ST_Distance",
    "The least distance in metres on the ellipsoid, or on the sphere if the last argument is false.",
    [`round(ST_Distance(${PLACES}))`, "111319"],
    ...onEither(TWO, "double", (call, metric) => distanceKernel(call, metric, ON_GLOBE)),
  ),
  entry(
    "<->",
    "The least distance in metres on the sphere.",
    ["round('POINT(0 0)'::geography <-> 'POINT(1 0)')", "111195"],
    onSphere(TWO),
  ),
  entry(
    "ST_DistanceSphere",
    "The same for geometries, which are converted to longitude and latitude if they are projected. It may take the sphere's radius.",
    ["round(ST_DistanceSphere(ST_Point(0, 0), ST_Point(1, 0)))", "111195"],
    onSphere(["geometry", "geometry"]),
    onSphere(TWO),
    ON_OTHER_SPHERE,
  ),
  entry(
    "ST_DistanceSpheroid",
    `The same on the ellipsoid of WGS 84, or on a constant one such as \`SPHEROID["Airy",6377563.396,299.3249646]\`.`,
    ["round(ST_DistanceSpheroid(ST_Point(0, 0), ST_Point(1, 0)))", "111319"],
    {
      ...SPHEROID_CALL,
      parameters: ["geometry", "geometry"],
      expand: (args) => call("geography_distance", "double", args),
    },
    { ...SPHEROID_CALL, parameters: ["geometry", "geometry", "string"], kernel: onOtherEllipsoid },
  ),
  entry(
    "ST_DWithin",
    "Whether they are at most so many metres apart, on the ellipsoid unless the last argument is false.",
    [`ST_DWithin(${PLACES}, 111200, false)`, "true"],
    ...onEither([...TWO, "double"], "boolean", withinKernel),
  ),
  entry(
    "ST_KNN",
    "Joins each row of the first side to its k nearest of the second, on the ellipsoid.",
    [
      "select b from generate_series(179, 179) as l(a) join generate_series(-178, 170, 87) as r(b) on ST_KNN(ST_Point(a, 0)::geography, ST_Point(b, 0), 1)",
      "-178",
    ],
    { ...NEAREST_JOIN, parameters: [...TWO, "int64"], reconcile: onGlobe },
  ),
  entry(
    "ST_Intersects",
    "Whether they come within 0.01 mm of each other.",
    [`ST_Intersects(${DATE_LINE}, 'POINT(180 5)')`, "true"],
    relation((call) => withinKernel(call, SPHERE, TOUCHING)),
  ),
  entry(
    "ST_Covers",
    "Whether no point of the second is outside the first.",
    [`ST_Covers(${DATE_LINE}, 'LINESTRING(175 5, -175 5)')`, "true"],
    covering(true),
  ),
  entry(
    "ST_CoveredBy",
    "Whether no point of the first is outside the second.",
    [`ST_CoveredBy('POINT(0 5)', ${DATE_LINE})`, "false"],
    covering(false),
  ),
  entry(
    "sphere_box",
    "What a plan shows for a box of longitude and latitude that holds all within some metres of a shape.",
    ["round(ST_YMax(sphere_box(ST_Point(0, 0), 111195)))", "1"],
    plain(["geometry", "double"], "geometry", reach),
  ),
];
