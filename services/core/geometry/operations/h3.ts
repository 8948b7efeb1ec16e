/** H3's cells, through `h3-js`, which is loaded on first use. A cell is its text of 15 characters. */
import type * as H3 from "h3-js";
import { GeoshardError, refuse } from "../../errors.js";
import { shown } from "../../words.js";
import { cutToBox } from "../cut.js";
import { areaOnGlobe, lengthOnGlobe } from "../geodesy.js";
import { collectionOf, FLAT, hasVertices, membersOf, type Parts, polygonOf, type Vertex } from "../parts.js";
import { GEOMETRY_NAMES, MULTI_POLYGON, POLYGON } from "../wkb.js";

const FINEST = 15;

let library: typeof H3 | undefined;

export async function loadH3(): Promise<void> {
  library ??= await import("h3-js");
}

export function h3(): typeof H3 {
  if (!library) throw new GeoshardError("internal", "H3 is not loaded. Await loadH3() first.");
  return library;
}

export function checkedCell(cell: string): string {
  if (/^[\da-f]{15}$/i.test(cell) && h3().isValidCell(cell)) return cell;
  return refuse(`The text ${shown(cell)} is not an H3 cell, such as 891fb466257ffff.`);
}

export function checkedResolution(resolution: number, least = 0, most = FINEST): number {
  if (resolution >= least && resolution <= most) return resolution;
  return refuse(`The resolution of H3 must be from ${least} to ${most} here, not ${resolution}.`);
}

/** Anticlockwise. One that crosses the antimeridian is cut in two, and one that holds a pole reaches it. */
export function boundaryOfCell(cell: string): Parts {
  const corners = h3().cellToBoundary(cell);
  const ring: Vertex[] = [];
  for (const [y, x] of [...corners, corners[0]]) {
    const turns = ring.length === 0 ? 0 : Math.round((ring[ring.length - 1][0] - x) / 360);
    ring.push([x + 360 * turns, y, 0, 0]);
  }
  if (ring.every(([x]) => Math.abs(x) <= 180)) return polygonOf(FLAT, [ring]);
  const pieces = cutToBox(polygonOf(FLAT, [ring]), [-180, -90, 180, 90], () => ring[0][1] > 0);
  return pieces.length === 1 ? pieces[0] : collectionOf(FLAT, MULTI_POLYGON, pieces);
}

function polygonsOf(parts: Parts): Parts[] {
  const members = membersOf(parts).filter(hasVertices);
  const other = members.find(({ type }) => type !== POLYGON);
  return other
    ? refuse(`H3 fills polygons with cells, not a ${GEOMETRY_NAMES[other.type]}. Use ST_Buffer first.`)
    : members;
}

/** About how many cells lie in some polygons or along their edges. */
export function cellsToVisit(parts: Parts, resolution: number): number {
  const inside = areaOnGlobe(parts, true) / h3().getHexagonAreaAvg(resolution, "m2");
  return inside + lengthOnGlobe(parts, POLYGON, true) / h3().getHexagonEdgeLengthAvg(resolution, "m");
}

/** Those whose middles are inside. This way of H3's takes memory for the cells that it finds, and not for a box of them. */
export function cellsIn(parts: Parts, resolution: number): string[] {
  const cells = polygonsOf(parts).flatMap(({ paths }) => {
    const rings = paths.map((ring) => ring.map(([x, y]) => [y, x]));
    return h3().polygonToCellsExperimental(rings, resolution, h3().POLYGON_TO_CELLS_FLAGS.containmentCenter);
  });
  return [...new Set(cells)];
}
