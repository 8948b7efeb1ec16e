/** WKT and GeoJSON as PostGIS writes them, with numbers cut to some decimals. */
import { viewOf } from "../../view.js";
import { formatGeoJson } from "../geojson.js";
import { ordinateRange } from "../measures.js";
import { withoutM } from "../parts.js";
import { wkbBox } from "../wkb.js";
import { formatWkt } from "../wkt.js";

const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]\d+)?/g;

export function asText(wkb: Uint8Array, decimals: number): string {
  return formatWkt(viewOf(wkb), 0).replace(NUMBER, (text) => rounded(text, decimals));
}

/** It says only of an m without a z that it is there, and a multipoint's members have no parentheses. */
export function asExtendedText(wkb: Uint8Array, decimals: number, srid: number): string {
  const text = asText(wkb, decimals)
    .replace(
      / (ZM|Z|M) (EMPTY)?/g,
      (_, tag: string, empty?: string) => `${tag === "M" ? tag : ""}${empty ? " EMPTY" : ""}`,
    )
    .replace(/(?<=MULTIPOINTM?\()(?:\([^()]*\)|EMPTY|,)*/g, (members) => members.replace(/[()]/g, ""));
  return srid > 0 ? `SRID=${srid};${text}` : text;
}

export function asGeoJson(wkb: Uint8Array, decimals: number, more: { crs?: string; hasBox: boolean }): string {
  const text = formatGeoJson(viewOf(withoutM(wkb)), 0).replace(NUMBER, (number) => rounded(number, decimals));
  const crs = more.crs ? `"crs":${JSON.stringify({ type: "name", properties: { name: more.crs } })},` : "";
  const at = text.indexOf(",") + 1;
  return text.slice(0, at) + crs + (more.hasBox ? boxMember(wkb, decimals) : "") + text.slice(at);
}

function boxMember(wkb: Uint8Array, decimals: number): string {
  const box = new Float64Array(4);
  if (!wkbBox(viewOf(wkb), 0, box, 0)) return "";
  const [low, high] = ordinateRange(viewOf(wkb), 0, "z")?.map((z) => [z]) ?? [[], []];
  const sides = [box[0], box[1], ...low, box[2], box[3], ...high];
  return `"bbox":[${sides.map((side) => Number(rounded(String(side), decimals)).toFixed(Math.min(Math.max(0, decimals), 100)))}],`;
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
