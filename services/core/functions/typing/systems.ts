/** The coordinate systems of geometry expressions. Two different ones are never compared raw. */
import type { Crs, Typed } from "../../columns/schema.js";
import { sameCrs } from "../../crs/resolve.js";
import { call, type Expression } from "../expression.js";

export type Warn = (warning: string) => void;

/** The system of the first geometry that has one. */
export function systemAmong(args: readonly Typed[]): Crs | null {
  return args.find(({ type, crs }) => type === "geometry" && crs)?.crs ?? null;
}

/** The geometry in another system. One with no system is left as it is. */
export function transformed(geometry: Expression, to: Crs): Expression {
  if (!geometry.crs || sameCrs(geometry.crs, to)) return geometry;
  return call("transform", { type: "geometry", crs: to }, [geometry]);
}

/** Converts each geometry to the system of the first that has one. */
export function inOneSystem(args: readonly Expression[], what: string, warn?: Warn): Expression[] {
  const to = systemAmong(args);
  return args.map((arg) => {
    if (!to || arg.type !== "geometry") return arg;
    const moved = transformed(arg, to);
    if (moved !== arg)
      warn?.(`${what} has geometries in ${to.name} and in ${arg.crs?.name}, which are converted to ${to.name}.`);
    return moved;
  });
}
