/** Recognises the conditions that hold only between geometries that are near each other. */
import type { Expression } from "../../../core/functions/expression.js";
import { PREDICATES, type Predicate } from "../../../core/geometry/predicate-names.js";
import { wkbBox } from "../../../core/geometry/wkb.js";
import type { Box } from "../../../core/index/box.js";
import { viewOf } from "../../../core/view.js";
import { isOver, isWithin } from "./scope.js";

export interface Distance {
  readonly a: Expression;
  readonly b: Expression;
  readonly sphere: boolean;
}

export type Proximity =
  | { readonly kind: "predicate"; readonly a: Expression; readonly b: Expression; readonly predicate: Predicate }
  | { readonly kind: "boxes"; readonly a: Expression; readonly b: Expression }
  | (Distance & { readonly kind: "distance"; readonly limit: Expression; readonly isInclusive: boolean });

const BY_FUNCTION = new Map(PREDICATES.map((predicate) => [`st_${predicate.replace("-", "")}`, predicate]));

const CONVERSE: Partial<Record<Predicate, Predicate>> = {
  contains: "within",
  within: "contains",
  covers: "covered-by",
  "covered-by": "covers",
};

/** A distance is rounded, so a box that must hold all that is within it is widened by this share, and by this much. */
export const SLACK = 1e-9;

const areGeometries = ([a, b]: readonly Expression[]): boolean => a?.type === "geometry" && b?.type === "geometry";

export function distanceOf(expression: Expression): Distance | undefined {
  if (expression.kind !== "call" || expression.args.length !== 2 || !areGeometries(expression.args)) return undefined;
  const { name, args } = expression;
  const sphere = name === "st_distancesphere";
  return sphere || name === "st_distance" || name === "<->" ? { a: args[0], b: args[1], sphere } : undefined;
}

export function proximityOf(condition: Expression): Proximity | undefined {
  if (condition.kind !== "call") return undefined;
  const { name, args } = condition;
  if (name === "<" || name === "<=" || name === ">" || name === ">=") {
    const [less, limit] = name.startsWith("<") ? args : [args[1], args[0]];
    const distance = distanceOf(less);
    return distance && { kind: "distance", ...distance, limit, isInclusive: name.endsWith("=") };
  }
  if (!areGeometries(args)) return undefined;
  const [a, b, limit] = args;
  if (name === "&&") return { kind: "boxes", a, b };
  if (name === "st_dwithin" && args.length === 3)
    return { kind: "distance", a, b, sphere: false, limit, isInclusive: true };
  const predicate = BY_FUNCTION.get(name);
  return predicate && { kind: "predicate", a, b, predicate };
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
    if (near.sphere || !(isWithin(near.limit, left) || isWithin(near.limit, right))) return undefined;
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
