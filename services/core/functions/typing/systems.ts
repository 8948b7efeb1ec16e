/** The coordinate systems of geometry expressions. Two different ones are never compared raw. */

import { type Crs, LON_LAT, type Typed } from "../../columns/schema.js";
import type { Purpose } from "../../crs/crs.js";
import { isOnWgs84, sameCrs } from "../../crs/resolve.js";
import type { Predicate } from "../../geometry/predicate-names.js";
import type { Reconcile } from "../entry.js";
import { call, type Expression, literal } from "../expression.js";

export type Warn = (warning: string) => void;

/** The system of the first geometry that has one. */
export function systemAmong(args: readonly Typed[]): Crs | null {
  return args.find(({ type, crs }) => type === "geometry" && crs)?.crs ?? null;
}

export function areMixed(args: readonly Typed[]): boolean {
  const first = systemAmong(args);
  return args.some(({ crs }) => first && crs && !sameCrs(crs, first));
}

/** The geometry in another system. One with no system is left as it is. */
export function transformed(geometry: Expression, to: Crs, purpose: Purpose = "output"): Expression {
  if (!geometry.crs || sameCrs(geometry.crs, to)) return geometry;
  const how = literal(geometry.geography ? "arcs" : purpose, "string");
  return call("transform", { type: "geometry", crs: to, geography: geometry.geography && to.geographic }, [
    geometry,
    how,
  ]);
}

/** One with no system is taken to be in this one. */
function assumed(geometry: Expression, crs: Crs): Expression {
  if (geometry.crs) return geometry;
  const type: Typed = { type: "geometry", crs };
  return geometry.kind === "literal" ? literal(geometry.value, type) : call("cast", type, [geometry]);
}

/** Every map has a longitude and latitude for each of its places, so that is where any two are both defined. */
export function commonLonLat(args: readonly Typed[]): Crs {
  const systems = args.flatMap(({ crs }) => (crs?.geographic ? [crs] : []));
  return systems.every((crs) => sameCrs(crs, systems[0])) ? (systems[0] ?? LON_LAT) : LON_LAT;
}

function converting(targetOf: (args: readonly Typed[]) => Crs | null, purposes: readonly Purpose[]): Reconcile {
  return (args, what, warn) => {
    const [first, to] = [systemAmong(args), targetOf(args)];
    if (!first || !to) return [...args];
    const other = args.find(({ crs }) => crs && !sameCrs(crs, first))?.crs;
    if (other)
      warn?.(`${what} has geometries in ${first.name} and in ${other.name}, which are converted to ${to.name}.`);
    return args.map((arg, i) => {
      if (arg.type !== "geometry" || (!arg.crs && sameCrs(first, to))) return arg;
      return transformed(assumed(arg, first), to, purposes[i] ?? purposes[0]);
    });
  };
}

/** For what keeps its geometries: each goes whole to the system of the first that has one. */
export const inOneSystem = converting(systemAmong, ["output"]);

/** For a measure or an overlay in the units of the first, to which a far part of the second does not matter. */
export const nearFirst = converting(systemAmong, ["nearby"]);

/** For what is measured on the globe. */
export const onGlobe = converting(commonLonLat, ["arcs"]);

/** For a predicate, whose answer must not depend on which geometry comes first. */
export function forPredicate(predicate?: Predicate): Reconcile {
  const purposeOf = (...asContainer: Predicate[]): Purpose =>
    predicate && [...asContainer, "touches", "intersects"].includes(predicate) ? "contain" : "compare";
  return converting(
    (args) => (areMixed(args) ? commonLonLat(args) : null),
    [purposeOf("contains", "covers"), purposeOf("within", "covered-by")],
  );
}

/** A geometry as a geography, whose edges are great circles. The mark only steers the choice of functions. */
export function asGeography(geometry: Expression): Expression {
  if (geometry.geography) return geometry;
  const placed = assumed(geometry, LON_LAT);
  return { ...(placed.crs && isOnWgs84(placed.crs) ? placed : transformed(placed, LON_LAT, "arcs")), geography: true };
}

export function asGeometry(geography: Expression): Expression {
  const { geography: _mark, ...geometry } = geography;
  return geography.geography ? geometry : geography;
}
