/** Where a geometry's values lie, if it is a column whose table says. */
import type { Expression } from "../../../core/functions/expression.js";
import { type Box, unionOf } from "../../../core/geometry/box.js";
import type { Plan } from "../logical/plan.js";
import type { Split } from "../logical/table.js";
import { factsOf } from "./facts.js";

export interface Spread {
  readonly extent: Box;
  /** No edge is wider than this. */
  readonly widest: number;
}

const known = new WeakMap<readonly Split[], Spread | null>();

export function spreadOf(geometry: Expression, plan: Plan): Spread | null {
  const { splits } = factsOf(geometry, plan);
  return splits ? spreadAmong(splits) : null;
}

export function spreadAmong(splits: readonly Split[]): Spread | null {
  if (!known.has(splits)) known.set(splits, splits.every(({ boxes }) => boxes) ? gather(splits) : null);
  return known.get(splits) ?? null;
}

function gather(splits: readonly Split[]): Spread | null {
  const extent = unionOf(splits.flatMap(({ boxes = [] }) => unionOf(boxes) ?? []));
  let widest = 0;
  for (const { boxes = [], points } of splits)
    for (let at = 0; at < boxes.length && !points; at += 4) widest = Math.max(widest, boxes[at + 2] - boxes[at]);
  return extent?.every(Number.isFinite) ? { extent, widest } : null;
}
