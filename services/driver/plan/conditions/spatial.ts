/** Recognises the conditions that hold only between geometries that are near each other. */
import { call, type Expression, literal } from "../../../core/functions/expression.js";
import { TOUCHING } from "../../../core/geometry/arcs.js";
import type { Box } from "../../../core/geometry/box.js";
import { PREDICATES, type Predicate } from "../../../core/geometry/predicate-names.js";
import { wkbBox } from "../../../core/geometry/wkb.js";
import { viewOf } from "../../../core/view.js";
import { argumentsOf, isOver, isWithin } from "./scope.js";

/** Where a distance is measured. The ellipsoid refines the sphere, so `sphere` is set with it. */
export interface Surface {
  readonly sphere: boolean;
  readonly ellipsoid?: boolean;
}

export interface Distance extends Surface {
  readonly a: Expression;
  readonly b: Expression;
}

/** One that is not exact is only implied by its condition, which must still be tested. */
export type Proximity =
  | {
      readonly kind: "predicate";
      readonly a: Expression;
      readonly b: Expression;
      readonly predicate: Predicate;
      readonly isExact: boolean;
    }
  | { readonly kind: "boxes"; readonly a: Expression; readonly b: Expression }
  | (Distance & { readonly kind: "distance"; readonly limit: Expression; readonly isExact: boolean });

const BY_FUNCTION = new Map(PREDICATES.map((predicate) => [`st_${predicate.replace("-", "")}`, predicate]));

const SURFACES = new Map<string, Surface>([
  ...["st_distance", "<->"].map((name) => [name, { sphere: false }] as const),
  ...["st_distancesphere", "geography_distancesphere", "geography_<->"].map(
    (name) => [name, { sphere: true }] as const,
  ),
]);

const CONVERSE: Partial<Record<Predicate, Predicate>> = {
  contains: "within",
  within: "contains",
  covers: "covered-by",
  "covered-by": "covers",
};

/** A distance is rounded, so a box that must hold all that is within it is widened by this share, and by this much. */
export const SLACK = 1e-9;

const areGeometries = ([a, b]: readonly Expression[]): boolean => a?.type === "geometry" && b?.type === "geometry";

/** What the last argument of a function of geography asks for, if that is known. */
function globeOf(useEllipsoid: Expression | undefined): Surface | undefined {
  const ellipsoid = useEllipsoid ? (useEllipsoid.kind === "literal" ? useEllipsoid.value : null) : true;
  return typeof ellipsoid === "boolean" ? { sphere: true, ellipsoid } : undefined;
}

export function distanceOf(expression: Expression): Distance | undefined {
  if (expression.kind !== "call" || !areGeometries(expression.args)) return undefined;
  const { name, args } = expression;
  const surface = name === "geography_distance" ? globeOf(args[2]) : SURFACES.get(name);
  return surface && { a: args[0], b: args[1], ...surface };
}

/** The call that measures on a surface. */
export function distanceCall({ a, b, sphere, ellipsoid }: Distance): Expression {
  return call(ellipsoid ? "geography_distance" : sphere ? "st_distancesphere" : "st_distance", "double", [a, b]);
}

export function surfaceText({ sphere, ellipsoid }: Surface): string {
  return `on the ${ellipsoid ? "ellipsoid" : sphere ? "sphere" : "plane"}`;
}

/** Whether a DE-9IM pattern asks that interiors or boundaries share a point. */
function impliesMeeting(pattern: Expression | undefined): boolean {
  const text = pattern?.kind === "literal" && typeof pattern.value === "string" ? pattern.value : "";
  return /^[012TF*]{9}$/i.test(text) && /[012T]/i.test(text.slice(0, 2) + text.slice(3, 5));
}

function meeting(a: Expression, b: Expression): Proximity {
  return { kind: "predicate", a, b, predicate: "intersects", isExact: false };
}

export function proximityOf(condition: Expression): Proximity | undefined {
  if (condition.kind !== "call") return undefined;
  const { name, args } = condition;
  if (name === "<" || name === "<=" || name === ">" || name === ">=") {
    const [less, limit] = name.startsWith("<") ? args : [args[1], args[0]];
    const distance = distanceOf(less);
    return distance && { kind: "distance", ...distance, limit, isExact: name.endsWith("=") };
  }
  if (name === "=" || name === "st_relatematch") {
    const [matrix, pattern] = args[0].kind === "literal" && name === "=" ? args.toReversed() : args;
    const related = argumentsOf(matrix, "st_relate");
    return related.length === 2 && impliesMeeting(pattern) ? meeting(related[0], related[1]) : undefined;
  }
  if (!areGeometries(args)) return undefined;
  const [a, b, limit] = args;
  if (name === "&&") return { kind: "boxes", a, b };
  if (name === "st_dwithin" && args.length === 3)
    return { kind: "distance", a, b, sphere: false, limit, isExact: true };
  if (name === "geography_dwithin") {
    const globe = globeOf(args[3]);
    return globe && { kind: "distance", a, b, ...globe, limit, isExact: true };
  }
  if (/^geography_(intersects|covers|coveredby)$/.test(name)) {
    const touching = literal(TOUCHING, "double");
    return { kind: "distance", a, b, sphere: true, limit: touching, isExact: name.endsWith("intersects") };
  }
  if (name === "st_relate") return impliesMeeting(limit) ? meeting(a, b) : undefined;
  const predicate = BY_FUNCTION.get(name);
  return predicate && { kind: "predicate", a, b, predicate, isExact: true };
}

/** The limit of a distance, if it is a constant that an index can use. */
export function fixedLimit(limit: Expression): number | undefined {
  if (limit.kind !== "literal" || typeof limit.value !== "number") return undefined;
  return limit.value >= 0 && limit.value < Infinity ? limit.value : undefined;
}

/** The condition with `a` over the left columns and `b` over the right, if an index of either side can answer it. */
export function proximityBetween(
  condition: Expression,
  left: ReadonlySet<number>,
  right: ReadonlySet<number>,
): Proximity | undefined {
  const near = proximityOf(condition);
  if (!near) return undefined;
  if (near.kind === "distance" && fixedLimit(near.limit) === undefined) {
    if (!(isWithin(near.limit, left) || isWithin(near.limit, right))) return undefined;
    if (near.limit.kind === "literal") return undefined;
  }
  if (isOver(near.a, left) && isOver(near.b, right)) return near;
  if (!isOver(near.a, right) || !isOver(near.b, left)) return undefined;
  const swapped = { ...near, a: near.b, b: near.a };
  if (swapped.kind !== "predicate") return swapped;
  return { ...swapped, predicate: CONVERSE[swapped.predicate] ?? swapped.predicate };
}

/** A box that a column's geometry meets wherever the condition holds. */
export function boxOf(condition: Expression): { readonly id: number; readonly box: Box } | undefined {
  const near = proximityOf(condition);
  if (!near) return undefined;
  const [column, shape] = near.a.kind === "literal" ? [near.b, near.a] : [near.a, near.b];
  if (column.kind !== "column" || shape.kind !== "literal" || !(shape.value instanceof Uint8Array)) return undefined;
  const limit = near.kind !== "distance" ? 0 : near.sphere ? undefined : fixedLimit(near.limit);
  const box = new Float64Array(4);
  if (limit === undefined || !wkbBox(viewOf(shape.value), 0, box, 0)) return undefined;
  const margin = near.kind === "distance" ? limit + SLACK * Math.max(limit, ...box.map(Math.abs)) : 0;
  return { id: column.id, box: [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin] };
}

export function boxText(box: readonly number[]): string {
  return box.map((side) => Number(side.toPrecision(7))).join(",");
}
