/** A figure is a geometry in the unit square of the tile grid, or the part of it that is left in a tile. */
import { LINE, POINT, RING } from "../geometry/sequence.js";
import type { Shape } from "../geometry/shape.js";
import { MARGIN, type Tile, unitX, unitY } from "./grid.js";

export interface Path {
  readonly kind: typeof POINT | typeof LINE | typeof RING;
  /** A hole follows its shell. */
  readonly isHole: boolean;
  /** A ring does not repeat its first vertex. */
  readonly xy: readonly number[];
}

export type Figure = readonly Path[];

/** With a copy for each of `turns`, which are the whole worlds by which it is moved to the left. */
export function figureOf(shape: Shape, isPlane: boolean, turns: readonly number[]): Figure {
  const { view, sequences, sequenceCount } = shape;
  return turns.flatMap((turn) =>
    sequences.slice(0, sequenceCount).map(({ kind, at, stride, count, edges, polygon }, i): Path => {
      const xy: number[] = [];
      const end = at + stride * (kind === POINT ? 1 : kind === RING ? edges : count);
      for (let next = at; next < end; next += stride)
        xy.push(unitX(view.getFloat64(next, true), isPlane) - turn, unitY(view.getFloat64(next + 8, true), isPlane));
      const isHole = kind === RING && sequences[i - 1]?.kind === RING && sequences[i - 1].polygon === polygon;
      return { kind, isHole, xy };
    }),
  );
}

/** What lies in a tile and its margin. */
export function clipped(figure: Figure, { z, x, y }: Tile): Figure {
  const side = 2 ** z;
  const across = between(figure, 0, (x - MARGIN) / side, (x + 1 + MARGIN) / side);
  return between(across, 1, (y - MARGIN) / side, (y + 1 + MARGIN) / side);
}

function between(figure: Figure, axis: 0 | 1, low: number, high: number): Figure {
  const kept: Path[] = [];
  let hasShell = false;
  for (const path of figure) {
    const { xy, isHole } = path;
    if (isHole && !hasShell) continue;
    let [least, most] = [Infinity, -Infinity];
    for (let i = axis; i < xy.length; i += 2) {
      if (xy[i] < least) least = xy[i];
      if (xy[i] > most) most = xy[i];
    }
    const before = kept.length;
    if (least >= low && most <= high) kept.push(path);
    else if (most >= low && least <= high)
      for (const part of cut(path, axis, low, high)) kept.push({ ...path, xy: part });
    if (!isHole) hasShell = kept.length > before;
  }
  return kept;
}

/** A line falls into pieces. A ring stays one, and runs along the border where it was outside. */
function cut({ kind, xy }: Path, axis: 0 | 1, low: number, high: number): number[][] {
  const parts: number[][] = [[]];
  let part = parts[0];
  const cross = (from: number, to: number, border: number): void => {
    const share = (border - xy[from + axis]) / (xy[to + axis] - xy[from + axis]);
    const other = xy[from + 1 - axis] + (xy[to + 1 - axis] - xy[from + 1 - axis]) * share;
    if (axis === 0) part.push(border, other);
    else part.push(other, border);
  };
  for (let from = 0; from < xy.length; from += 2) {
    const a = xy[from + axis];
    if (a >= low && a <= high) part.push(xy[from], xy[from + 1]);
    const to = from + 2 < xy.length ? from + 2 : kind === RING ? 0 : from;
    const b = xy[to + axis];
    if (a < low && b >= low) cross(from, to, low);
    else if (a > high && b <= high) cross(from, to, high);
    if (!((b < low && a >= low) || (b > high && a <= high))) continue;
    cross(from, to, b < low ? low : high);
    if (kind === LINE) part = parts[parts.push([]) - 1];
  }
  return parts.filter(({ length }) => length >= (kind === LINE ? 4 : 6));
}
