/** The share of rows that conditions keep. Those on different columns are taken to be independent. */
import { type Expression, reference } from "../../../core/functions/expression.js";
import { type Box, unionOf } from "../../../core/geometry/box.js";
import { type Bound, boundOf, widened } from "../conditions/bounds.js";
import { boxOf, proximityOf } from "../conditions/spatial.js";
import type { BoxFilter, Plan } from "../logical/plan.js";
import type { Split } from "../logical/table.js";
import { factsOf } from "./facts.js";

/** Guesses, for where nothing is known. */
const EQUAL = 0.05;
const UNEQUAL = 1 / 3;
const PATTERN = 0.1;
const NEAR = 0.05;
const NULL = 0.1;
const OTHER = 0.5;

/** Data is rarely spread evenly, and people ask where it is, so a box is never taken to hold less than this. */
const LEAST_IN_BOX = 1e-4;

export function selectivityOf(conditions: readonly Expression[], input: Plan): number {
  let share = 1;
  // The two ends of a range are not independent: each drops rows that the other keeps.
  const ranges = new Map<number, number>();
  for (const condition of conditions) {
    const bound = boundOf(condition);
    const kept = bound && bound.operator !== "=" ? rangeShare(bound, input) : undefined;
    if (bound && kept !== undefined) ranges.set(bound.column.id, (ranges.get(bound.column.id) ?? 1) - (1 - kept));
    else share *= shareOf(condition, input);
  }
  for (const kept of ranges.values()) share *= Math.max(kept, 1e-3);
  return share;
}

function rangeShare(bound: Bound, input: Plan): number | undefined {
  const { min, max } = factsOf(bound.column, input);
  if (min === undefined || max === undefined || !Number.isFinite(max - min) || min === max) return undefined;
  const [low, high] = [Number(widened(bound, min)), Number(widened(bound, max))];
  const below = Math.max(0, Math.min(1, (Number(bound.values[0]) - low) / (high - low)));
  return bound.operator.startsWith("<") ? below : 1 - below;
}

function shareOf(condition: Expression, input: Plan): number {
  if (condition.kind !== "call") return condition.kind === "column" ? OTHER : condition.value === true ? 1 : 0;
  const { name, args } = condition;
  if (proximityOf(condition)) return nearShare(condition, args, input);
  switch (name) {
    case "and":
      return selectivityOf(args, input);
    case "or":
      return 1 - args.reduce((missed, arg) => missed * (1 - selectivityOf([arg], input)), 1);
    case "not":
      return Math.max(EQUAL, 1 - selectivityOf(args, input));
    case "is null":
      return factsOf(args[0], input).nulls ?? NULL;
    case "=":
      return equalShare(args, input);
    case "<>":
    case "is distinct from":
      return Math.max(OTHER, 1 - equalShare(args, input));
    case "in":
      return Math.min(1, (args.length - 1) * equalShare([args[0]], input));
    case "like":
    case "ilike":
      return PATTERN;
    default:
      return /^[<>]=?$/.test(name) ? UNEQUAL : OTHER;
  }
}

function equalShare(args: readonly Expression[], input: Plan): number {
  const counts = args.flatMap((arg) => (arg.kind === "literal" ? [] : (factsOf(arg, input).distinct ?? 1 / EQUAL)));
  return 1 / Math.max(1, ...counts);
}

function nearShare(condition: Expression, args: readonly Expression[], input: Plan): number {
  const found = boxOf(condition);
  if (!found) return NEAR;
  // A box filter below has already been counted.
  if (input.kind === "box-filter" && input.geometry.id === found.id) return 1;
  const column = args.find((arg) => arg.kind === "column" && arg.id === found.id);
  return boxShare(found.box, column && factsOf(column, input).splits);
}

export function boxFilterShare({ input, geometry, boxes }: BoxFilter): number {
  const { splits } = factsOf(reference(geometry), input);
  let share = 0;
  for (let at = 0; at < boxes.length; at += 4)
    share += boxShare([boxes[at], boxes[at + 1], boxes[at + 2], boxes[at + 3]], splits);
  return Math.min(1, share);
}

function boxShare(box: Box, splits: readonly Split[] | undefined): number {
  let [inside, total] = [0, 0];
  for (const { rows, boxes } of splits ?? []) {
    const extent = boxes && unionOf(boxes);
    total += rows;
    inside += rows * (extent ? overlap(box, extent, 0) * overlap(box, extent, 1) : boxes ? 0 : NEAR);
  }
  return total > 0 && !Number.isNaN(inside) ? Math.max(LEAST_IN_BOX, inside / total) : NEAR;
}

/** The share of an extent that the box covers along one axis. */
function overlap(box: Box, extent: Box, axis: 0 | 1): number {
  const common = Math.min(box[axis + 2], extent[axis + 2]) - Math.max(box[axis], extent[axis]);
  const length = extent[axis + 2] - extent[axis];
  return common < 0 ? 0 : length > 0 ? common / length : 1;
}
