/** Coordinate systems. A geometry's system is a part of its type, so a code has to be a constant. */

import { GeometryVector } from "../../columns/geometry-vector.js";
import { asGeometries } from "../../columns/layouts.js";
import type { Crs, Typed } from "../../columns/schema.js";
import type { Vector } from "../../columns/vector.js";
import { type Conversion, conversionOf } from "../../crs/conversion.js";
import { PURPOSES } from "../../crs/crs.js";
import { crsOfName, crsOfSrid } from "../../crs/names.js";
import { loadProj } from "../../crs/proj.js";
import { moveVertices, Reprojection, refusePlace } from "../../crs/reproject.js";
import { resolveCrs, sameCrs } from "../../crs/resolve.js";
import { usageError } from "../../errors.js";
import { warn } from "../../warnings.js";
import type { Kernel, ScalarOverload } from "../entry.js";
import { type Call, call } from "../expression.js";
import {
  constantOf,
  entry,
  type MacroOverload,
  perValue,
  type ScalarEntry,
  safe,
  textOfConstant,
} from "../scalar/define.js";

/** An EPSG code, 0 for no system, or a name or a definition. */
function systemNamed(argument: Typed): Crs | null {
  const text = textOfConstant(argument);
  if (text === undefined) {
    throw usageError("An SRID must be a constant, such as 4326: all the geometries of a column are in one system.");
  }
  if (!/^-?\d+$/.test(text)) return resolveCrs(crsOfName(text));
  if (Number(text) <= 0) return null;
  const given = /^10\d{4}$|^5[34]\d{3}$/.test(text) ? crsOfName(`ESRI:${text}`) : crsOfSrid(Number(text));
  // ST_SRID gives back the code that was set, even one that has a newer name.
  return { ...resolveCrs(given), name: given.name };
}

function inLastSystem(args: readonly Typed[]): Typed {
  return { type: "geometry", crs: systemNamed(args[args.length - 1]) };
}

/** A constructor, and the same with an SRID after its other arguments. */
export function withSrid(overload: ScalarOverload): ScalarOverload[] {
  const kernel: ScalarOverload["kernel"] = (call) => {
    const inner = overload.kernel({ ...call, args: call.args.slice(0, -1) });
    return (args, count) => inner(args.slice(0, -1), count);
  };
  const names = overload.names && [...overload.names, "srid"];
  const parameters = [...overload.parameters, "int64"] as const;
  return [overload, { ...overload, parameters, names, result: inLastSystem, kernel }];
}

/** Both systems are in the call's types. */
function conversionIn({ args, crs }: Call): Conversion {
  if (!args[0].crs || !crs) throw new Error("A transform has lost one of its systems.");
  const conversion = conversionOf(args[0].crs, crs);
  const { from, to, doubt } = conversion;
  if (doubt) warn(doubt, `The transform from ${from.name} to ${to.name} is approximate: ${doubt}.`);
  return conversion;
}

/** Null unless they are all plain points. */
function movedPoints(conversion: Conversion, vector: Vector): Vector | null {
  const { xy, nulls } = asGeometries(vector).compacted();
  if (!xy) return null;
  const moved = new Float64Array(xy.length).fill(Number.NaN);
  const place = new Float64Array(2);
  for (let at = 0; at < xy.length; at += 2) {
    if (Number.isNaN(xy[at])) continue;
    if (!conversion.forward(xy[at], xy[at + 1], place)) refusePlace(conversion, xy[at], xy[at + 1]);
    moved[at] = place[0];
    moved[at + 1] = place[1];
  }
  return GeometryVector.ofPoints(moved, nulls);
}

const TRANSFORM: Omit<ScalarOverload, "parameters"> = {
  result: target,
  load: loadProj,
  kernel(call): Kernel {
    if (call.args[0].crs && call.crs && sameCrs(call.args[0].crs, call.crs)) return (args) => args[0];
    const conversion = conversionIn(call);
    const shapes = perValue(call, (wkb: Uint8Array) => moveVertices(conversion, wkb));
    return (args, count) => movedPoints(conversion, args[0]) ?? shapes(args, count);
  },
};

const REPROJECT: ScalarOverload = {
  parameters: ["geometry", "string"],
  result: "geometry",
  load: loadProj,
  kernel(call) {
    const conversion = conversionIn(call);
    const purpose = PURPOSES.find((one) => one === constantOf(call.args[1])) ?? "output";
    const reprojection = new Reprojection(conversion.from, conversion.to, purpose);
    const shapes = perValue(call, (wkb: Uint8Array) => reprojection.apply(wkb));
    return (args, count) => (reprojection.mayClip ? null : movedPoints(conversion, args[0])) ?? shapes(args, count);
  },
};

function target(args: readonly Typed[]): Typed {
  if (!args[0].crs)
    throw usageError("ST_Transform needs a geometry with a coordinate system. Give it one with ST_SetSRID.");
  const result = inLastSystem(args);
  if (!result.crs) throw usageError("ST_Transform needs the code of a coordinate system, such as 3857.");
  return result;
}

const CODES = ["int64", "string"] as const;

function setting(code: "int64" | "string"): ScalarOverload {
  return safe({ parameters: ["geometry", code], result: inLastSystem, kernel: () => (args) => args[0] });
}

/** The system is given first, whatever the geometry had. */
function transformBetween(to: "int64" | "string"): MacroOverload {
  return {
    parameters: ["geometry", "string", to],
    result: "geometry",
    expand([geometry, from, code]) {
      const placed = call("st_setcrs", inLastSystem([from]), [geometry, from]);
      return call("st_transform", target([placed, code]), [placed, code]);
    },
  };
}

/** The code of a system, or 0. */
export function sridOf({ crs }: Typed): number {
  return Number(/^(?:EPSG|ESRI):(\d+)$/.exec(crs?.name ?? "")?.[1] ?? 0);
}

const CRS = safe({
  parameters: ["geometry"],
  result: "string",
  kernel(call) {
    const [geometry] = call.args;
    const text = sridOf(geometry) ? geometry.crs?.name : geometry.crs?.definition || geometry.crs?.name;
    return perValue(call, () => text ?? null);
  },
});
const SRID = safe({
  parameters: ["geometry"],
  result: "int32",
  kernel(call) {
    const code = sridOf(call.args[0]);
    return perValue(call, () => code);
  },
});

export const GEOMETRY_SYSTEMS: readonly ScalarEntry[] = [
  entry("ST_SRID", "The code of the coordinate system, or 0.", ["ST_SRID(ST_Point(1, 2, 4326))", "4326"], SRID),
  entry(
    "ST_SetSRID",
    "Names the coordinate system, and changes no coordinate.",
    ["ST_SRID(ST_SetSRID(ST_Point(1, 2), 3857))", "3857"],
    setting("int64"),
  ),
  entry("ST_CRS", "The system's code or its definition, or null.", ["ST_CRS(ST_Point(1, 2, 4326))", "EPSG:4326"], CRS),
  entry(
    "ST_SetCRS",
    "As `ST_SetSRID`, by a constant name or definition.",
    ["ST_SRID(ST_SetCRS(ST_Point(1, 2), 'EPSG:3857'))", "3857"],
    setting("string"),
  ),
  entry(
    "ST_Transform",
    "Moves each vertex to the system of a constant code, name or definition. With two, from the first to the second.",
    ["round(ST_X(ST_Transform(ST_Point(1, 0, 4326), 3857)))", "111319"],
    ...CODES.map((code) => ({ ...TRANSFORM, parameters: ["geometry", code] as const })),
    ...CODES.map(transformBetween),
  ),
  entry(
    "transform",
    "What a plan shows where a geometry is converted to the system of another.",
    ["ST_DWithin(ST_Point(1, 0, 4326), ST_Point(111319, 0, 3857), 0.001)", "true"],
    REPROJECT,
  ),
];
