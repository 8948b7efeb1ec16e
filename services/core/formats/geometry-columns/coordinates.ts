/** Coordinates as people write them: `-73.9`, `73.9 W`, `73°54'00"W`, `N 40 42.767`, `(40.7, -73.9)`. */
import { isMissingMark } from "../../written/missing.js";
import { ANY_DECIMAL } from "../text/column-types.js";
import { BadRecord, quoted } from "../text/window.js";

export type Axis = "x" | "y" | "z";

const LONGEST = 64;
const PART = String.raw`(\d+(?:[.,]\d+)?)`;
const HEMISPHERE = "(north|south|east|west|[NSEW])";
/** After a number that has minutes before it, a small `s` is for seconds and a capital one is south. */
const DEGREES = new RegExp(
  String.raw`^${HEMISPHERE}? *([+\-−])? *${PART} *(?:(?:[°º˚d:]|deg|[ -](?=\d)) *(?:${PART} *(?:(?:['′’m:]|min|[ -](?=\d)) *(?:${PART} *(?:["″”]|''|′′|’’|sec)?)?)?)?)? *${HEMISPHERE}?$`,
  "i",
);
const SECONDS_LETTER = /(m *[\d.,]+) *s/;
const PACKED = /^(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) *([NSEW])$/;
const IN_BRACKETS = /[([]([^()[\]]{3,130})[)\]]$/;
const PAIR_GAPS = [/;/, /, /, /,/, /(?<=[NSEW]) +(?=\d)|(?<=[^A-Z ]) +(?=[NSEW] *\d)/, / +/];

/** Decimal degrees, with the hemisphere's initial if one was written. Null for what is no angle. */
function angleOf(text: string): { degrees: number; hemisphere: string } | null {
  if (ANY_DECIMAL.test(text)) return Number.isFinite(Number(text)) ? { degrees: Number(text), hemisphere: "" } : null;
  if (text.length > LONGEST) return null;
  const match = DEGREES.exec(text.replace(PACKED, "$1 $2 $3 $4").replace(SECONDS_LETTER, '$1"'));
  if (!match) return null;
  const [, before, sign = "", whole, minutes, seconds, after] = match;
  const parts = [whole, minutes, seconds].flatMap((part) => (part ? Number(part.replace(",", ".")) : []));
  const hemisphere = (before ?? after ?? "").slice(0, 1).toUpperCase();
  const isAngle = hemisphere !== "" || /[°º˚:]|deg|d\d/.test(text) || parts.length === 3;
  const isWhole = parts.slice(0, -1).every(Number.isInteger) && parts.slice(1).every((part) => part <= 60);
  if (!isAngle || !isWhole || (before && after) || parts[0] > 360) return null;
  const size = parts.reduce((sum, part, i) => sum + part / 60 ** i, 0);
  return { degrees: sign === "" || sign === "+" ? size : -size, hemisphere };
}

/** `hemisphere` is a word or its initial, and `where` words the value for an error. */
export function inHemisphere(degrees: number, hemisphere: string, axis: Axis, where: () => string): number {
  const letter = /^(north|south|east|west|[NSEW])$/i.test(hemisphere) ? hemisphere[0].toUpperCase() : "?";
  const side = (axis === "x" ? "EW" : axis === "y" ? "NS" : "").indexOf(letter);
  if (side < 0) {
    const kind = axis === "x" ? "a longitude" : axis === "y" ? "a latitude" : "a height";
    throw new BadRecord(`${where()} is not ${kind}. Are the columns swapped? Name them with --x and --y.`);
  }
  if (side === 0 && degrees < 0) throw new BadRecord(`${where()} is both negative and ${letter}. Correct it.`);
  return side === 1 ? 0 - Math.abs(degrees) : degrees;
}

/** NaN for trimmed text that is empty or a mark such as `NA`, and undefined for what is no coordinate. */
export function coordinateOf(text: string, column: string, axis: Axis): number | undefined {
  if (text === "" || isMissingMark(text)) return Number.NaN;
  const angle = angleOf(text);
  if (!angle?.hemisphere) return angle?.degrees;
  return inHemisphere(angle.degrees, angle.hemisphere, axis, () => `${quoted(text)} in ${quoted(column)}`);
}

export function notCoordinate(text: string, column: string, mark = "."): BadRecord {
  const advice = `Write one like -73${mark}98, or leave the cell empty.`;
  return new BadRecord(`${quoted(text)} in ${quoted(column)} is not a number. ${advice}`);
}

export interface WrittenPair {
  readonly texts: readonly [string, string];
  readonly values: readonly [number, number];
  /** Undefined unless a hemisphere shows it. */
  readonly isLatitudeFirst?: boolean;
  /** Whether other text comes before its brackets, as an address does in Socrata's exports. */
  readonly isAfterText: boolean;
}

/** Two coordinates in one cell. */
export function pairOf(text: string): WrittenPair | null {
  const bracketed = IN_BRACKETS.exec(text.slice(-LONGEST * 3));
  const inner = (bracketed?.[1] ?? text).trim();
  for (const gap of inner.length > LONGEST * 2 ? [] : PAIR_GAPS) {
    const [first, second, extra] = inner.split(gap).map((part) => part.trim());
    const [a, b] = second && extra === undefined ? [angleOf(first), angleOf(second)] : [];
    if (!a || !b) continue;
    return {
      texts: [first, second],
      values: [a.degrees, b.degrees],
      isLatitudeFirst: a.hemisphere ? "NS".includes(a.hemisphere) : undefined,
      isAfterText: bracketed !== null && bracketed[0].length < text.length,
    };
  }
  return null;
}

/** Why a point is not in degrees, or undefined. */
export function rangeFault(x: number, y: number, xColumn: string, yColumn: string): string | undefined {
  if (Math.abs(y) <= 90 && Math.abs(x) <= 360) return undefined;
  const [lon, lat] = [quoted(xColumn), quoted(yColumn)];
  if (Math.abs(y) <= 90)
    return `longitude ${x} is out of range. Is ${lon} in degrees? Name the columns with --x and --y.`;
  if (lon === lat) return `latitude ${y} in ${lat} is out of range. Are its two numbers the other way round?`;
  return `latitude ${y} is out of range. Are ${lat} and ${lon} swapped? Name them with --x and --y.`;
}
