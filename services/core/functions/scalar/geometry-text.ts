/** The text that spatial functions read and write, in the forms of PostGIS. */

import type { Typed } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import { formatGeoJson } from "../../geometry/geojson.js";
import type { BufferStyle } from "../../geometry/geos-operations.js";
import { withoutM } from "../../geometry/parts.js";
import { GeometryError } from "../../geometry/wkb.js";
import { formatWkt, parseWkt } from "../../geometry/wkt.js";
import { viewOf } from "../../view.js";
import { inSystem } from "../typing/casts.js";

const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]\d+)?/g;
const MAX_QUADRANT_SEGMENTS = 100_000;
const CAPS = new Map(Object.entries({ round: 1, flat: 2, butt: 2, square: 3 }));
const JOINS = new Map(Object.entries({ round: 1, mitre: 2, miter: 2, bevel: 3 }));

export function geometryFromText(text: string, type: Typed): Uint8Array {
  try {
    const parsed = parseWkt(text);
    if (parsed.srid !== 0 && !type.crs) throw new GeometryError("it has an SRID, which belongs in the second argument");
    return inSystem(parsed, type);
  } catch (error) {
    if (!(error instanceof GeometryError)) throw error;
    const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
    throw new GeoshardError("bad-input", `ST_GeomFromText cannot read ${shown}: ${error.message}. Give it plain WKT.`);
  }
}

export function asText(wkb: Uint8Array, decimals: number | bigint = 15): string {
  return formatWkt(viewOf(wkb), 0).replace(NUMBER, (text) => rounded(text, Number(decimals)));
}

export function asGeoJson(wkb: Uint8Array, decimals: number | bigint = 9): string {
  return formatGeoJson(viewOf(withoutM(wkb)), 0).replace(NUMBER, (text) => rounded(text, Number(decimals)));
}

/** PostGIS rounds the shortest digits, half to even, and uses an exponent from 1e15 up and from 1e-8 down. */
function rounded(shortest: string, decimals: number): string {
  const size = Math.abs(Number(shortest));
  if (size === 0) return "0";
  const [mantissa, exponent] = size.toExponential().split("e");
  const isPlain = size > 1e-8 && size < 1e15;
  let digits = mantissa.replace(".", "");
  let places = digits.length - 1 - (isPlain ? Number(exponent) : 0);
  const excess = places - Math.max(decimals, 0);
  if (excess > 0) {
    const unit = 10n ** BigInt(excess);
    const [kept, twiceRest] = [BigInt(digits) / unit, (BigInt(digits) % unit) * 2n];
    digits = String(twiceRest > unit || (twiceRest === unit && kept % 2n === 1n) ? kept + 1n : kept);
    places -= excess;
  }
  if (digits === "0") return "0";
  const padded = digits.padStart(places + 1, "0");
  const plain =
    places <= 0
      ? digits + "0".repeat(-places)
      : `${padded.slice(0, -places)}.${padded.slice(-places)}`.replace(/\.?0+$/, "");
  return `${shortest[0] === "-" ? "-" : ""}${plain}${isPlain ? "" : `e${exponent}`}`;
}

/** Reads options such as `quad_segs=2 endcap=flat`. */
export function bufferStyle(options: string): BufferStyle {
  let style: BufferStyle = { quadrantSegments: 8, cap: 1, join: 1, mitreLimit: 5, side: "both" };
  for (const option of options.split(" ").filter(Boolean)) {
    const [, key, value = ""] = /^(\w+)=(.+)$/.exec(option) ?? [];
    const [cap, join, number] = [CAPS.get(value), JOINS.get(value), Number(value)];
    if (key === "endcap" && cap) style = { ...style, cap };
    else if (key === "join" && join) style = { ...style, join };
    else if (key === "side" && (value === "both" || value === "left" || value === "right")) {
      style = { ...style, side: value };
    } else if ((key === "mitre_limit" || key === "miter_limit") && Number.isFinite(number)) {
      style = { ...style, mitreLimit: number };
    } else if (key === "quad_segs" && Number.isInteger(number) && number >= 0 && number <= MAX_QUADRANT_SEGMENTS) {
      style = { ...style, quadrantSegments: number };
    } else {
      throw new GeoshardError(
        "bad-input",
        `ST_Buffer cannot use ${JSON.stringify(option)}. Its options are quad_segs=0 to ${MAX_QUADRANT_SEGMENTS}, endcap=round|flat|square, join=round|mitre|bevel, mitre_limit=N and side=both|left|right.`,
      );
    }
  }
  return style;
}
