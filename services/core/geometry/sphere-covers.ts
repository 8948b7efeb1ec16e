/** Whether one shape covers another on the sphere, to within `TOUCHING`. */
import { ARCS, EARTH_RADIUS, TOUCHING } from "./arcs.js";
import { Run } from "./edge-search.js";
import { RING, type Sequence } from "./sequence.js";
import type { Shape } from "./shape.js";
import { SPHERE, someArcsNear, toEdges } from "./sphere.js";
import { holdsOnSphere } from "./sphere-inside.js";
import { cross, dot, normalOf, placeOf, plus, scaled, type Vector3 } from "./vectors.js";

const REACH = TOUCHING / EARTH_RADIUS;
/** Radians, about a millimetre: how far to step from an edge to be on one side of it. */
const ASIDE = 100 * REACH;

const arc = new Run();

export function coversOnSphere(outer: Shape, inner: Shape): boolean {
  if (outer.isEmpty || inner.isEmpty || outer.dimension < inner.dimension) return false;
  const isOutside = (place: Vector3): boolean => SPHERE.pointTo(...placeOf(place), outer, TOUCHING) > TOUCHING;
  if (inner.vertexCount === 1) return SPHERE.pointTo(inner.minX, inner.minY, outer, TOUCHING) <= TOUCHING;
  // An area may have all its edges in the other and its inside in a hole, so both sides of a ring are tried.
  const leaves = (middle: Vector3, normal: Vector3, { kind }: Sequence): boolean =>
    isOutside(middle) ||
    (kind === RING &&
      [ASIDE, -ASIDE].some((step) => {
        const beside = plus(middle, normal, step);
        return isWellInside(inner, beside) && isOutside(beside);
      }));
  if (somePiece(inner, outer, leaves)) return false;
  const boundsInside = (middle: Vector3, normal: Vector3, { kind }: Sequence): boolean =>
    kind === RING &&
    isWellInside(inner, middle) &&
    [ASIDE, -ASIDE].some((step) => isOutside(plus(middle, normal, step)));
  return inner.dimension < 2 || !somePiece(outer, inner, boundsInside);
}

function isWellInside(area: Shape, place: Vector3): boolean {
  const [x, y] = placeOf(place);
  return holdsOnSphere(area, x, y) && toEdges(x, y, area, TOUCHING) > TOUCHING;
}

/** Cuts each edge of a shape wherever the other's edges meet it, so that each piece lies wholly in or out of that. */
function somePiece(
  shape: Shape,
  other: Shape,
  test: (middle: Vector3, normal: Vector3, sequence: Sequence) => boolean,
): boolean {
  for (const sequence of shape.sequences.slice(0, shape.sequenceCount)) {
    for (let edge = 0; edge < sequence.edges; edge++) {
      ARCS.prepare(arc.read(shape.view, sequence, edge, edge + 1));
      const [a, b] = [vectorAt(arc, 0), vectorAt(arc, arc.count - 1)];
      const normal = normalOf(a, b);
      const ahead = cross(normal, a);
      const angleOf = (place: Vector3): number => Math.atan2(dot(place, ahead), dot(place, a));
      const length = angleOf(b);
      const angles = meetings(other, normal).map(angleOf);
      const cuts = [0, ...angles.filter((angle) => angle > 0 && angle < length).sort((p, q) => p - q), length];
      for (let i = 1; i < cuts.length; i++) {
        const angle = (cuts[i - 1] + cuts[i]) / 2;
        if (test(plus(scaled(a, Math.cos(angle)), ahead, Math.sin(angle)), normal, sequence)) return true;
      }
    }
  }
  return false;
}

/** Where the edges of a shape that are near the present arc touch or cross its great circle. */
function meetings(shape: Shape, normal: Vector3): Vector3[] {
  const found: Vector3[] = [];
  someArcsNear(shape, arc.box, REACH, (run) => {
    for (let i = 0; i < run.count; i++) {
      const [p, q] = [vectorAt(run, i), vectorAt(run, Math.min(i + 1, run.count - 1))];
      const [from, to] = [dot(p, normal), dot(q, normal)];
      if (Math.abs(from) <= REACH) found.push(p);
      else if (from * to < 0) found.push(plus(p, plus(q, p, -1), from / (from - to)));
    }
    return false;
  });
  return found;
}

function vectorAt({ vectors }: Run, i: number): Vector3 {
  return [vectors[i * 3], vectors[i * 3 + 1], vectors[i * 3 + 2]];
}
