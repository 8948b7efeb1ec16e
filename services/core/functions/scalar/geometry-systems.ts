/** Coordinate systems. A geometry's system is a part of its type, so a code has to be a constant. */
import type { Crs, Typed } from "../../columns/schema.js";
import { crsOfName, crsOfSrid } from "../../crs/names.js";
import { usageError } from "../../errors.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { entry, perValue, type ScalarEntry, safe, textOfConstant } from "./define.js";

/** An EPSG code, 0 for no system, or a name or a definition. */
function systemNamed(argument: Typed): Crs | null {
  const text = textOfConstant(argument);
  if (text === undefined) {
    throw usageError("An SRID must be a constant, such as 4326: all the geometries of a column are in one system.");
  }
  if (!/^-?\d+$/.test(text)) return crsOfName(text);
  if (Number(text) <= 0) return null;
  return /^10\d{4}$|^5[34]\d{3}$/.test(text) ? crsOfName(`ESRI:${text}`) : crsOfSrid(Number(text));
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
  return [overload, { ...overload, parameters: [...overload.parameters, "int64"], result: inLastSystem, kernel }];
}

const transformers = new Map<string, (wkb: Uint8Array) => Uint8Array>();
const routeOf = ({ args, crs }: Call): string => JSON.stringify([args[0].crs, crs]);

const TRANSFORM: ScalarOverload = {
  parameters: ["geometry"],
  result: "geometry",
  async loadFor(call) {
    const [from, to] = [call.args[0].crs, call.crs];
    if (transformers.has(routeOf(call))) return;
    const { transformer } = await import("../../crs/transform.js");
    transformers.set(routeOf(call), from && to ? await transformer(from, to) : (wkb) => wkb);
  },
  kernel(call) {
    const move = transformers.get(routeOf(call));
    if (!move) throw new Error("A transform was used before it was loaded.");
    return perValue(call, (wkb: Uint8Array) => move(wkb));
  },
};

function target(args: readonly Typed[]): Typed {
  if (!args[0].crs)
    throw usageError("ST_Transform needs a geometry with a coordinate system. Give it one with ST_SetSRID.");
  const result = inLastSystem(args);
  if (!result.crs) throw usageError("ST_Transform needs the code of a coordinate system, such as 3857.");
  return result;
}

const SET_SRID = safe({ parameters: ["geometry", "int64"], result: inLastSystem, kernel: () => (args) => args[0] });
const SRID = safe({
  parameters: ["geometry"],
  result: "int32",
  kernel(call) {
    const code = Number(/^(?:EPSG|ESRI):(\d+)$/.exec(call.args[0].crs?.name ?? "")?.[1] ?? 0);
    return perValue(call, () => code);
  },
});

export const GEOMETRY_SYSTEMS: readonly ScalarEntry[] = [
  entry("ST_SRID", "The code of the coordinate system, or 0.", ["ST_SRID(ST_Point(1, 2, 4326))", "4326"], SRID),
  entry(
    "ST_SetSRID",
    "Names the coordinate system, and changes no coordinate.",
    ["ST_SRID(ST_SetSRID(ST_Point(1, 2), 3857))", "3857"],
    SET_SRID,
  ),
  entry(
    "ST_Transform",
    "Converts to the system of a constant code, name or definition.",
    ["round(ST_X(ST_Transform(ST_Point(1, 0, 4326), 3857)))", "111319"],
    { ...TRANSFORM, parameters: ["geometry", "int64"], result: target },
    { ...TRANSFORM, parameters: ["geometry", "string"], result: target },
  ),
  entry(
    "transform",
    "What a plan shows where a geometry is converted to the system of another.",
    ["ST_DWithin(ST_Point(1, 0, 4326), ST_Point(111319, 0, 3857), 0.001)", "true"],
    TRANSFORM,
  ),
];
