/**
 * Takes a shape to another system as the same set of places: its edges follow their bends, it is cut where the new map
 * is cut, and it keeps its inside. PROJ must be loaded.
 */
import { refuse } from "../errors.js";
import { type Box, unionOf } from "../geometry/box.js";
import { cutToBox, encloses, signedArea } from "../geometry/cut.js";
import { mapMembers, type Parts, type Path, partsOf, samePlace, type Vertex, wkbOf } from "../geometry/parts.js";
import { forEachSequence, POINT, POLYGON } from "../geometry/wkb.js";
import { viewOf } from "../view.js";
import { warn } from "../warnings.js";
import { type Conversion, conversionOf } from "./conversion.js";
import { type Crs, LON_LAT, type Purpose } from "./crs.js";
import { usingProj } from "./proj.js";
import { areaOfUse, systemOf } from "./system.js";
import { Tracer, Untraceable } from "./trace.js";

/** Metres by which an edge may stray, in what is written out and in what is only compared. */
const OUTPUT_TOLERANCE = 1;
const COMPARED_TOLERANCE = 0.01;
/** Degrees: about a centimetre. */
const HAIR = 1e-7;
/** Degrees by which a shape may pass the antimeridian and be taken to end on it. */
const ROUNDING = 1e-9;
/** Degrees beyond its area of use in which a system is still relied on. */
const MARGIN = 30;
/** Metres. A ring that is inside out goes round the whole map, so a smaller one is not. */
const LEAST_INVERTED = 1e6;

const place = new Float64Array(2);

/** As PostGIS does: each vertex is moved, and none is added. */
export function moveVertices(conversion: Conversion, wkb: Uint8Array): Uint8Array {
  const moved = new Uint8Array(wkb);
  const view = viewOf(moved);
  forEachSequence(view, 0, (coordsAt, count, dims) => {
    for (let i = 0, at = coordsAt; i < count; i++, at += dims * 8) {
      const x = view.getFloat64(at, true);
      const y = view.getFloat64(at + 8, true);
      if (!conversion.forward(x, y, place)) refusePlace(conversion, x, y);
      view.setFloat64(at, place[0], true);
      view.setFloat64(at + 8, place[1], true);
    }
  });
  return moved;
}

export function refusePlace({ from, to }: Conversion, x: number, y: number): never {
  return refuse(
    `The coordinate (${x} ${y}) cannot be transformed from ${from.name} to ${to.name}. Check the data's coordinate system, or filter out the row first.`,
  );
}

export class Reprojection {
  readonly conversion: Conversion;
  /** Whether what lies where the new system is not defined is left out, and not refused. */
  readonly mayClip: boolean;
  private readonly direct: Tracer;

  constructor(
    from: Crs,
    to: Crs,
    private readonly purpose: Purpose,
  ) {
    this.conversion = conversionOf(from, to);
    this.mayClip = purpose === "nearby" && !to.geographic;
    this.direct = this.tracer(from, to);
  }

  /** Null if nothing of it is left. */
  apply(wkb: Uint8Array): Uint8Array | null {
    let isLost = false;
    try {
      const moved = mapMembers(partsOf(wkb), (member) => {
        const pieces = member.paths[0]?.length ? this.piecesOf(closed(member)) : [member];
        isLost ||= pieces.length === 0;
        return pieces;
      });
      return isLost && moved.members.length === 0 ? null : wkbOf(moved);
    } catch (error) {
      if (!(error instanceof Untraceable)) throw error;
      return refusePlace(this.conversion, error.place[0], error.place[1]);
    }
  }

  private tracer(from: Crs, to: Crs): Tracer {
    const tolerance = this.purpose === "output" ? OUTPUT_TOLERANCE : COMPARED_TOLERANCE;
    return new Tracer(conversionOf(from, to), tolerance, this.purpose === "arcs");
  }

  private piecesOf(member: Parts): Parts[] {
    const { from, to } = this.conversion;
    if (to.geographic) return this.inLonLat(this.direct, member);
    try {
      return [this.onMap(this.direct, member)];
    } catch (error) {
      if (!(error instanceof Untraceable && (error.isTear || this.mayClip))) throw error;
    }
    const tracer = from.geographic ? this.direct : this.tracer(LON_LAT, to);
    const pieces = from.geographic ? [member] : this.inLonLat(this.tracer(from, LON_LAT), member);
    return pieces.flatMap((piece) => this.cutForMap(tracer, piece));
  }

  private inLonLat(tracer: Tracer, member: Parts): Parts[] {
    const traced = { ...member, paths: member.paths.map((path) => tracer.trace(path)) };
    if (this.purpose === "arcs" || member.type === POINT) return [withLongitudes(traced, wrapped)];
    const [west, , east] = extentOf(traced.paths);
    const goesRound =
      member.type === POLYGON && traced.paths.some((ring) => !samePlace(ring[0], ring[ring.length - 1]));
    if (!goesRound && west >= -180 - ROUNDING && east <= 180 + ROUNDING)
      return [withLongitudes(traced, (x) => Math.max(-180, Math.min(180, x)))];
    // What is to contain another shape reaches past the cuts, so that they are not a part of its boundary.
    const past = this.purpose === "contain" ? HAIR : 0;
    const isNorthern = (ring: number): boolean =>
      tracer.conversion.backward(0, 90, place) && encloses(member.paths[ring], place[0], place[1]) === true;
    return cutToBox(traced, [-180 - past, -90 - past, 180 + past, 90 + past], isNorthern);
  }

  /** Of a piece in longitude and latitude that does not go on the map whole. */
  private cutForMap(tracer: Tracer, piece: Parts): Parts[] {
    const within = (box: Box): Parts[] => cutToBox(piece, box).map((part) => this.onMap(tracer, part));
    try {
      try {
        return [this.onMap(tracer, piece)];
      } catch (error) {
        if (!(error instanceof Untraceable && error.isTear)) throw error;
        const seam = wrapped(error.place[0]);
        const west = seam > 0 ? seam - 360 : seam;
        return within([west + HAIR, -90, west + 360 - HAIR, 90]);
      }
    } catch (error) {
      if (!(error instanceof Untraceable && this.mayClip)) throw error;
    }
    const { from, to } = this.conversion;
    const [x, y] = piece.paths[0][0];
    if (Math.abs(x) > 360 || Math.abs(y) > 90 + HAIR) throw new Untraceable(piece.paths[0][0]);
    warn(
      `clipped ${to.name}`,
      `Some shapes in ${from.name} reach where ${to.name} is not defined, and that part of them is left out. To measure anywhere, give a distance with a unit, or use geography.`,
    );
    return piece.type === POINT ? [] : within(reliableArea(to));
  }

  private onMap(tracer: Tracer, member: Parts): Parts {
    const { conversion } = tracer;
    const paths = member.paths.map((path) => tracer.trace(path));
    const [first] = member.paths;
    const isFolded = this.mayClip && !comesBack(conversion, first[0], paths[0][0]);
    if (isFolded || (member.type === POLYGON && isInverted(conversion, first, paths[0])))
      throw new Untraceable(first[0]);
    return { ...member, paths };
  }
}

function closed(member: Parts): Parts {
  const isOpen = (ring: Path): boolean => ring.length > 0 && !samePlace(ring[0], ring[ring.length - 1]);
  if (member.type !== POLYGON) return member;
  const rings = member.paths.filter((ring) => ring.length > 0);
  return { ...member, paths: rings.map((ring) => (isOpen(ring) ? [...ring, ring[0]] : ring)) };
}

function wrapped(longitude: number): number {
  return Math.abs(longitude) <= 180 ? longitude : longitude - 360 * Math.round(longitude / 360);
}

function withLongitudes(member: Parts, change: (x: number) => number): Parts {
  const changed = (vertex: Vertex): Vertex =>
    Math.abs(vertex[0]) <= 180 ? vertex : [change(vertex[0]), vertex[1], vertex[2], vertex[3]];
  return { ...member, paths: member.paths.map((path) => path.map(changed)) };
}

function extentOf(paths: readonly Path[]): Box {
  return unionOf(paths.flatMap((path) => path.flatMap(([x, y]) => [x, y, x, y]))) ?? [0, 0, 0, 0];
}

/** Some projections put a far place on the same spot as a near one. */
function comesBack({ from, backward }: Conversion, [x, y]: Vertex, image: Vertex): boolean {
  if (!backward(image[0], image[1], place)) return false;
  const dx = from.geographic ? wrapped(place[0] - x) * Math.cos((y * Math.PI) / 180) : place[0] - x;
  return Math.hypot(dx, place[1] - y) * (from.metresPerUnit || 100_000) < 1000;
}

/** A ring round the one place that a map cannot show turns the other way from a small ring beside it. */
function isInverted({ forward, from, to }: Conversion, ring: Path, image: Path): boolean {
  const [minX, minY, maxX, maxY] = extentOf([image]);
  if (Math.max(maxX - minX, maxY - minY) * to.metresPerUnit < LEAST_INVERTED) return false;
  const [x, y] = ring.find((vertex) => !from.geographic || Math.abs(vertex[1]) < 89) ?? ring[0];
  const step = from.geographic ? 1e-5 : 1;
  // Towards the middle, since the ring may lie along an edge of its own map or the new one.
  const [west, south, east, north] = extentOf([ring]);
  const [dx, dy] = [x < (west + east) / 2 ? step : -step, y < (south + north) / 2 ? step : -step];
  const small: Path = [
    [x, y, 0, 0],
    [x + dx, y, 0, 0],
    [x, y + dy, 0, 0],
  ];
  const smallImage = small.flatMap(([x, y]): Vertex[] => (forward(x, y, place) ? [[place[0], place[1], 0, 0]] : []));
  return signedArea(ring) * signedArea(image) * signedArea(small) * signedArea(smallImage) < 0;
}

function reliableArea(crs: Crs): Box {
  const [west, south, east, north] = usingProj((proj) => areaOfUse(proj, systemOf(proj, crs)));
  const wider = Math.min(MARGIN, (360 - (east - west)) / 2);
  const poleward = (latitude: number): number => Math.min(latitude + MARGIN, Math.max(latitude, 89.9));
  return [west - wider, -poleward(-south), east + wider, poleward(north)];
}
