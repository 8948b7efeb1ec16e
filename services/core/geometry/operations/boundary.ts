/** OGC's boundary, with the types that PostGIS gives it. */
import { collectionOf, emptyOf, lineOf, membersOf, type Parts, pointOf, type Vertex } from "../parts.js";
import { GEOMETRY_COLLECTION, LINE_STRING, MULTI_LINE_STRING, MULTI_POINT, POINT, POLYGON } from "../wkb.js";
import { simplest } from "./construct.js";

export function boundaryOf(parts: Parts): Parts {
  const { type } = parts;
  if (type === POINT || type === MULTI_POINT) return emptyOf(parts, type);
  if (type === LINE_STRING || type === MULTI_LINE_STRING)
    return collectionOf(
      parts,
      MULTI_POINT,
      oddEnds(parts).map((end) => pointOf(parts, end)),
    );
  if (type === POLYGON)
    return simplest(
      collectionOf(
        parts,
        MULTI_LINE_STRING,
        parts.paths.map((ring) => lineOf(parts, ring)),
      ),
    );
  return simplest(collectionOf(parts, GEOMETRY_COLLECTION, parts.members.map(boundaryOf)));
}

/** Where an odd number of lines end. */
function oddEnds(lines: Parts): Vertex[] {
  const ends = new Map<string, Vertex>();
  for (const {
    paths: [path],
  } of membersOf(lines)) {
    for (const end of path.length > 0 ? [path[0], path[path.length - 1]] : []) {
      const key = end.slice(0, 3).join();
      if (!ends.delete(key)) ends.set(key, end);
    }
  }
  return [...ends.values()];
}
