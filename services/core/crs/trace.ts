/** Follows edges through a conversion, and adds vertices where it bends them. */
import { EARTH_RADIUS, RADIANS } from "../geometry/arcs.js";
import { between, type Path, type Vertex } from "../geometry/parts.js";
import { dot, normalOf, unitVector } from "../geometry/vectors.js";
import type { Conversion } from "./conversion.js";

const METRES_PER_DEGREE = EARTH_RADIUS * RADIANS;
/** Metres. A longer edge may bend both ways, and so pass through the middle of its chord. */
const LONG_EDGE = 10_000;
/** Metres. A smaller jump is where one datum shift gives way to another, and a larger is where a map is cut. */
const LARGEST_STEP = 5000;
const DEEPEST = 44;
const MOST_VERTICES_PER_EDGE = 1 << 17;

/** Where a shape could not be followed, in its own coordinates. At a tear it leaves the map, to come back elsewhere. */
export class Untraceable {
  constructor(
    readonly place: Vertex,
    readonly isTear = false,
  ) {}
}

export class Tracer {
  private readonly out = new Float64Array(2);
  private readonly isRound: boolean;
  private traced: Vertex[] = [];
  private most = 0;

  /** The result's edges, read as great circles if `asArcs`, are within `tolerance` metres of the true ones. */
  constructor(
    readonly conversion: Conversion,
    private readonly tolerance: number,
    private readonly asArcs: boolean,
  ) {
    this.isRound = conversion.to.geographic;
  }

  /** Longitudes run on past ±180, so that no edge wraps. A ring round a pole ends 360 degrees from its start. */
  trace(path: Path): Path {
    this.traced = [];
    let last: Vertex | undefined;
    for (const [i, vertex] of path.entries()) {
      const image = this.moved(vertex);
      if (!image) throw new Untraceable(vertex);
      this.most = this.traced.length + MOST_VERTICES_PER_EDGE;
      if (last) this.refine(path[i - 1], vertex, last, image, 0);
      this.add(image);
      last = image;
    }
    return this.traced;
  }

  private moved([x, y, z, m]: Vertex): Vertex | null {
    return this.conversion.forward(x, y, this.out) ? [this.out[0], this.out[1], z, m] : null;
  }

  private add(vertex: Vertex): void {
    const turns = this.isRound ? Math.round(((this.traced.at(-1) ?? vertex)[0] - vertex[0]) / 360) : 0;
    this.traced.push(turns === 0 ? vertex : [vertex[0] + 360 * turns, vertex[1], vertex[2], vertex[3]]);
  }

  /** Adds what lies between `a` and `b`, which are the images of `p` and `q`. */
  private refine(p: Vertex, q: Vertex, a: Vertex, b: Vertex, depth: number): void {
    const middle = between(p, q, 0.5);
    const image = this.moved(middle);
    if (!image) {
      // On some maps a straight edge between two places passes over no place at all.
      if (this.isRound) return;
      throw new Untraceable(middle);
    }
    const length = this.lengthOf(a, b);
    const fits = (vertex: Vertex | null): boolean => vertex !== null && this.offset(vertex, a, b) <= this.tolerance;
    const fitsAt = (share: number): boolean => fits(this.moved(between(p, q, share)));
    // Across a tear, every sample lies at one end or the other.
    const isSpread = Math.min(this.lengthOf(a, image), this.lengthOf(image, b)) > length / 100;
    const isPlain = this.isRound ? Math.abs(turn(a, b)) <= 90 : isSpread || length <= LARGEST_STEP;
    if (isPlain && fits(image) && (length < LONG_EDGE || (fitsAt(0.25) && fitsAt(0.75)))) return;
    if (this.traced.length > this.most) throw new Untraceable(middle);
    if (depth === DEEPEST) {
      if (length > LARGEST_STEP && !this.isRound) throw new Untraceable(middle, true);
      return;
    }
    this.refine(p, middle, a, image, depth + 1);
    this.add(image);
    this.refine(middle, q, image, b, depth + 1);
  }

  private lengthOf(a: Vertex, b: Vertex): number {
    const dx = this.isRound ? turn(a, b) : b[0] - a[0];
    return Math.sqrt(dx * dx + (b[1] - a[1]) ** 2) * this.metresPerUnit;
  }

  private get metresPerUnit(): number {
    return this.conversion.to.metresPerUnit || METRES_PER_DEGREE;
  }

  /** Metres from a vertex to the edge from `a` to `b`. */
  private offset(vertex: Vertex, a: Vertex, b: Vertex): number {
    if (this.asArcs) return offArc(vertex, a, b);
    // The floor keeps a line along a pole, which has no length on the ground, from being lost.
    const narrowing = this.isRound ? Math.max(1e-6, Math.cos(vertex[1] * RADIANS)) : 1;
    const x = this.isRound ? turn(a, vertex) * narrowing : vertex[0] - a[0];
    const dx = this.isRound ? turn(a, b) * narrowing : b[0] - a[0];
    const [y, dy] = [vertex[1] - a[1], b[1] - a[1]];
    const share = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy) || 0));
    return Math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2) * this.metresPerUnit;
  }
}

/** Degrees east from one vertex to another, the shorter way. */
function turn(a: Vertex, b: Vertex): number {
  const degrees = b[0] - a[0];
  return degrees - 360 * Math.round(degrees / 360);
}

function offArc(vertex: Vertex, a: Vertex, b: Vertex): number {
  const [v, p, q] = [vertex, a, b].map(([x, y]) => unitVector(x, y));
  const normal = normalOf(p, q);
  // An edge that is more than a quarter of the globe long is cut in any case, so that it has one shortest arc.
  return dot(p, q) < 0 ? Infinity : Math.abs(dot(v, normal)) * EARTH_RADIUS;
}
