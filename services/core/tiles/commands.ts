/**
 * A figure as the drawing commands of a Mapbox Vector Tile. A feature there has one dimension, so a figure gives up to
 * three parts. Each is its type, the length of its commands and the commands, and a 0 follows the last.
 */
import { LINE, POINT, RING } from "../geometry/sequence.js";
import { ByteWriter } from "./byte-writer.js";
import type { Figure, Path } from "./figure.js";
import { EXTENT, type Tile } from "./grid.js";

const [MOVE_TO, LINE_TO, CLOSE_PATH] = [1, 2, 7];

/** In units of a tile, of which a pixel has 8. */
export interface Detail {
  readonly tolerance: number;
  /** The size of what stands in for a line or a polygon that is too small to draw. */
  readonly speck: number;
}

export const COARSE: Detail = { tolerance: 2, speck: 8 };
/** For the deepest zoom, which maps enlarge. */
export const FINE: Detail = { tolerance: 0, speck: 1 };

const commands = new ByteWriter();
let [penX, penY] = [0, 0];

/** Of a point in the unit square, which lies in the tile. */
export function writePoint(out: ByteWriter, x: number, y: number, tile: Tile): void {
  writePaths(out, POINT, [[within(x, tile.z, tile.x, 1), within(y, tile.z, tile.y, 1)]]);
  out.byte(0);
}

/** Returns whether there was anything to draw, and writes nothing if there was not. */
export function writeFigure(out: ByteWriter, figure: Figure, tile: Tile, { tolerance }: Detail): boolean {
  const before = out.length;
  const [points, lines, rings] = [POINT, LINE, RING].map((wanted) => figure.filter(({ kind }) => kind === wanted));
  writePaths(out, RING, polygonsOf(rings, tile, tolerance));
  const drawn = lines.map((line) => simplified(snapped(line, tile), tolerance)).filter(({ length }) => length >= 4);
  writePaths(out, LINE, drawn);
  if (points.length > 0) writePaths(out, POINT, [points.flatMap((point) => snapped(point, tile))]);
  if (out.length === before) return false;
  out.byte(0);
  return true;
}

/** A small mark of the path's own dimension at its first vertex. */
export function writeSpeck(out: ByteWriter, { kind, xy }: Path, tile: Tile, { speck }: Detail): void {
  const [x, y] = [within(xy[0], tile.z, tile.x, speck), within(xy[1], tile.z, tile.y, speck)];
  const square = [x, y, x + speck, y, x + speck, y + speck, x, y + speck];
  writePaths(out, kind, [square.slice(0, kind === RING ? 8 : kind === LINE ? 4 : 2)]);
  out.byte(0);
}

function within(unit: number, z: number, index: number, room: number): number {
  return Math.max(0, Math.min(EXTENT - room, Math.round((unit * (1 << z) - index) * EXTENT)));
}

/** On the tile's integers, with no vertex twice in a row. */
function snapped({ xy }: Path, { z, x: column, y: row }: Tile): number[] {
  const side = 1 << z;
  const own: number[] = [];
  for (let i = 0; i < xy.length; i += 2) {
    const x = Math.round((xy[i] * side - column) * EXTENT) | 0;
    const y = Math.round((xy[i + 1] * side - row) * EXTENT) | 0;
    if (i === 0 || x !== own[own.length - 2] || y !== own[own.length - 1]) own.push(x, y);
  }
  return own;
}

/** Douglas-Peucker. */
function simplified(xy: number[], tolerance: number): number[] {
  if (xy.length <= 4) return xy;
  const kept = [xy[0], xy[1]];
  const ends = [xy.length - 2];
  for (let from = 0; ends.length > 0; ) {
    const to = ends[ends.length - 1];
    const dx = xy[to] - xy[from];
    const dy = xy[to + 1] - xy[from + 1];
    const span = dx * dx + dy * dy || 1;
    let farthest = from;
    let most = tolerance * tolerance + 1e-9;
    for (let i = from + 2; i < to; i += 2) {
      const x = xy[i] - xy[from];
      const y = xy[i + 1] - xy[from + 1];
      const along = Math.max(0, Math.min(1, (x * dx + y * dy) / span));
      const distance = (x - along * dx) ** 2 + (y - along * dy) ** 2;
      if (distance <= most) continue;
      farthest = i;
      most = distance;
    }
    if (farthest > from) ends.push(farthest);
    else {
      kept.push(xy[to], xy[to + 1]);
      ends.pop();
      from = to;
    }
  }
  return kept;
}

/** The rings that have an area. A shell's is positive and a hole's negative, which is how a reader tells them apart. */
function polygonsOf(paths: readonly Path[], tile: Tile, tolerance: number): number[][] {
  const rings: number[][] = [];
  let [shell, left] = [0, 0];
  for (const path of paths) {
    if (path.isHole && left <= 0) continue;
    const open = snapped(path, tile);
    if (open[0] !== open.at(-2) || open[1] !== open.at(-1)) open.push(open[0], open[1]);
    let ring = simplified(open, tolerance).slice(0, -2);
    // A thin shape is not simplified away.
    if (ring.length < 6 && !path.isHole) ring = simplified(open, 0).slice(0, -2);
    const area = areaOf(ring);
    if (!path.isHole) [shell, left] = [rings.length, 0];
    if (area === 0) continue;
    rings.push(area > 0 === path.isHole ? reversed(ring) : ring);
    left += path.isHole ? -Math.abs(area) : Math.abs(area);
    // The tile lies inside a hole.
    if (left <= 0) rings.length = shell;
  }
  return rings;
}

function areaOf(ring: readonly number[]): number {
  let twice = 0;
  for (let i = 0, last = ring.length - 2; i < ring.length; last = i, i += 2)
    twice += ring[last] * ring[i + 1] - ring[i] * ring[last + 1];
  return twice;
}

function reversed(xy: readonly number[]): number[] {
  return xy.map((_, i) => xy[xy.length - 1 - (i ^ 1)]);
}

function writePaths(out: ByteWriter, kind: Path["kind"], paths: readonly (readonly number[])[]): void {
  if (paths.length === 0) return;
  commands.length = penX = penY = 0;
  for (const xy of paths) {
    writeRun(MOVE_TO, xy, 0, kind === POINT ? xy.length : 2);
    if (kind !== POINT) writeRun(LINE_TO, xy, 2, xy.length);
    if (kind === RING) commands.byte(CLOSE_PATH | 8);
  }
  out.byte(kind + 1);
  out.sized(commands.heap, 0, commands.length);
}

function writeRun(command: number, xy: readonly number[], from: number, to: number): void {
  commands.varint(command + (to - from) * 4);
  for (let i = from; i < to; i += 2) {
    const dx = xy[i] - penX;
    const dy = xy[i + 1] - penY;
    commands.varint((dx << 1) ^ (dx >> 31));
    commands.varint((dy << 1) ^ (dy >> 31));
    penX = xy[i];
    penY = xy[i + 1];
  }
}
