/** Buffers and offset curves, and the text that gives their style. */
import { refuse } from "../../errors.js";
import { geos } from "../geos.js";
import { checkMade, collectionOf, emptyWkb, FLAT, hasVertices, membersOf } from "../parts.js";
import { LINE_STRING, MULTI_LINE_STRING, POLYGON } from "../wkb.js";
import { GeosGeometry } from "./geos-geometry.js";

/** Caps and joins are numbered as in GEOS. */
interface Style {
  quadrantSegments: number;
  cap: number;
  join: number;
  mitreLimit: number;
  side: "both" | "left" | "right";
}

const MOST_QUADRANT_SEGMENTS = 100_000;
/** With no more segments than this in a quarter circle, a result is at most some times the size of its input. */
const FEW_SEGMENTS = 256;
const CAPS = new Map(Object.entries({ round: 1, flat: 2, butt: 2, square: 3 }));
const JOINS = new Map(Object.entries({ round: 1, mitre: 2, miter: 2, bevel: 3 }));

/** Reads options such as `quad_segs=2 endcap=flat`. */
function styleOf(name: string, options: string): Style {
  const style: Style = { quadrantSegments: 8, cap: 1, join: 1, mitreLimit: 5, side: "both" };
  for (const option of options.split(" ").filter(Boolean)) {
    const [, key, value = ""] = /^(\w+)=(.+)$/.exec(option) ?? [];
    const [cap, join, number] = [CAPS.get(value), JOINS.get(value), Number(value)];
    if (key === "endcap" && cap) style.cap = cap;
    else if (key === "join" && join) style.join = join;
    else if (key === "side" && (value === "both" || value === "left" || value === "right")) style.side = value;
    else if ((key === "mitre_limit" || key === "miter_limit") && Number.isFinite(number)) style.mitreLimit = number;
    else if (key === "quad_segs" && Number.isInteger(number) && number >= 0 && number <= MOST_QUADRANT_SEGMENTS)
      style.quadrantSegments = number;
    else {
      refuse(
        `${name} cannot use ${JSON.stringify(option)}. Its options are quad_segs=0 to ${MOST_QUADRANT_SEGMENTS}, endcap=round|flat|square, join=round|mitre|bevel, mitre_limit=N and side=both|left|right.`,
      );
    }
  }
  return style;
}

function checkedStyle(name: string, geometry: GeosGeometry, width: number, options: string): Style {
  if (!Number.isFinite(width)) refuse(`${name} needs a finite radius, not ${width}.`);
  const style = styleOf(name, options);
  const segments = style.quadrantSegments;
  if (segments > FEW_SEGMENTS) checkMade(segments * geos().GEOSGetNumCoordinates(geometry.pointer));
  return style;
}

/** `options` is a text of them, or the number of segments in a quarter circle. */
export function buffer(geometry: GeosGeometry, radius: number, options: string | number | bigint = ""): GeosGeometry {
  const text = typeof options === "string" ? options : `quad_segs=${options}`;
  const style = checkedStyle("ST_Buffer", geometry, radius, text);
  if (geometry.isEmpty) return GeosGeometry.of(emptyWkb(POLYGON));
  const g = geos();
  const { pointer } = geometry;
  const parameters = g.GEOSBufferParams_create();
  g.GEOSBufferParams_setQuadrantSegments(parameters, style.quadrantSegments);
  g.GEOSBufferParams_setEndCapStyle(parameters, style.cap);
  g.GEOSBufferParams_setJoinStyle(parameters, style.join);
  g.GEOSBufferParams_setMitreLimit(parameters, style.mitreLimit);
  g.GEOSBufferParams_setSingleSided(parameters, style.side === "both" ? 0 : 1);
  const result = g.GEOSBufferWithParams(pointer, parameters, style.side === "right" ? -radius : radius);
  g.GEOSBufferParams_destroy(parameters);
  return GeosGeometry.made("buffer a geometry", result);
}

export function offsetCurve(geometry: GeosGeometry, distance: number, options: string): GeosGeometry {
  const { quadrantSegments, join, mitreLimit } = checkedStyle("ST_OffsetCurve", geometry, distance, options);
  if (distance === 0 || geometry.isEmpty) return geometry;
  const curves = membersOf(geometry.parts).flatMap((line) => {
    if (line.type !== LINE_STRING) refuse("ST_OffsetCurve takes only lines. For a polygon, use ST_Boundary first.");
    const curve = geos().GEOSOffsetCurve(GeosGeometry.of(line).pointer, distance, quadrantSegments, join, mitreLimit);
    return membersOf(GeosGeometry.made("offset a line", curve).parts).filter(hasVertices);
  });
  if (curves.length === 0) return GeosGeometry.of(emptyWkb(geometry.type));
  return GeosGeometry.of(curves.length === 1 ? curves[0] : collectionOf(FLAT, MULTI_LINE_STRING, curves));
}
