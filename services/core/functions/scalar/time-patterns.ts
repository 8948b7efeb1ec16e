/** PostgreSQL's patterns for times, such as `YYYY-MM-DD HH24:MI`, by which `to_char` writes and `to_timestamp` reads. */
import {
  civilOf,
  dayOf,
  daysOf,
  HOUR,
  type Integer,
  isDate,
  MINUTE,
  SECOND,
  timeOfDay,
  timestampOf,
} from "../../columns/calendar.js";
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";
import { partOf } from "./date-units.js";

const MONTHS = "January February March April May June July August September October November December".split(" ");
const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const JULIAN_DAY_OF_1970 = 2_440_588;

type Getter = (days: number, micros: number) => number;

const part =
  (unit: string): Getter =>
  (days, micros) =>
    Math.floor(Math.abs(partOf(unit, days, micros)));
const lastDigits =
  (unit: string, count: number): Getter =>
  (days, micros) =>
    part(unit)(days, micros) % 10 ** count;
const weekOf =
  (unit: string): Getter =>
  (days, micros) =>
    Math.ceil(part(unit)(days, micros) / 7);
const hourOfHalf: Getter = (_, micros) => Math.floor(micros / HOUR) % 12 || 12;

/** How many digits each has, and its value. */
const NUMBERS: Readonly<Record<string, readonly [number, Getter]>> = {
  YYYY: [4, part("year")],
  YYY: [3, lastDigits("year", 3)],
  YY: [2, lastDigits("year", 2)],
  Y: [1, lastDigits("year", 1)],
  IYYY: [4, part("isoyear")],
  IW: [2, part("week")],
  ID: [1, part("isodow")],
  CC: [2, part("century")],
  Q: [1, part("quarter")],
  MM: [2, part("month")],
  WW: [2, weekOf("doy")],
  W: [1, weekOf("day")],
  DDD: [3, part("doy")],
  DD: [2, part("day")],
  D: [1, (days, micros) => part("dow")(days, micros) + 1],
  J: [1, (days) => days + JULIAN_DAY_OF_1970],
  HH24: [2, part("hour")],
  HH12: [2, hourOfHalf],
  HH: [2, hourOfHalf],
  MI: [2, part("minute")],
  SSSS: [1, (_, micros) => Math.floor(micros / SECOND)],
  SS: [2, part("second")],
  MS: [3, (_, micros) => Math.floor((micros % SECOND) / 1000)],
  US: [6, (_, micros) => micros % SECOND],
};

/** The words that each may be, and which it is. They are written in the letter case of the pattern. */
const WORDS: Readonly<Record<string, readonly [readonly string[], Getter]>> = {
  MONTH: [MONTHS, (days) => civilOf(days).month - 1],
  MON: [MONTHS.map((name) => name.slice(0, 3)), (days) => civilOf(days).month - 1],
  DAY: [DAYS, part("dow")],
  DY: [DAYS.map((name) => name.slice(0, 3)), part("dow")],
  ...Object.fromEntries(["AM", "PM"].map((key) => [key, [["AM", "PM"], (_, micros) => +(micros >= 12 * HOUR)]])),
  ...Object.fromEntries(
    ["A.M.", "P.M."].map((key) => [key, [["A.M.", "P.M."], (_, micros) => +(micros >= 12 * HOUR)]]),
  ),
  ...Object.fromEntries(["AD", "BC"].map((key) => [key, [["AD", "BC"], (days) => +(civilOf(days).year <= 0)]])),
};

/** Every time is in UTC. */
const ZONE: Readonly<Record<string, string>> = { TZH: "+00", TZM: "00", TZ: "UTC", OF: "+00" };
const UNSUPPORTED = ["Y,YYY", "IDDD", "IYY", "IY", "RM", "FX", "TM", "FF", "SSSSS"];

const KEYS = [...Object.keys({ ...NUMBERS, ...WORDS, ...ZONE }), ...UNSUPPORTED].sort((a, b) => b.length - a.length);
const spellings = (key: string): string[] => [
  key,
  key.toLowerCase(),
  ...(/^(MON|DAY|DY)/.test(key) ? [key[0] + key.slice(1).toLowerCase()] : []),
];
const TOKEN = new RegExp(
  `(FM|fm)?(${KEYS.flatMap(spellings).join("|").replaceAll(".", "\\.")})(TH|th)?|"((?:[^"\\\\]|\\\\.)*)"?|(.)`,
  "gs",
);

export type Token =
  | { readonly text: string }
  | { readonly key: string; readonly written: string; readonly isPadded: boolean; readonly suffix?: string };

export function tokensOf(pattern: string): Token[] {
  return Array.from(pattern.matchAll(TOKEN), ([, fill, written, suffix, quoted, other]): Token => {
    if (written === undefined) return { text: other ?? quoted.replace(/\\(.)/gs, "$1") };
    const key = written.toUpperCase();
    if (UNSUPPORTED.includes(key))
      refuse(`The pattern ${written} in ${shown(pattern)} is not supported. Put plain text in "double quotes".`);
    return { key, written, isPadded: !fill, suffix };
  });
}

function ordinalEnding(value: number): string {
  return (Math.floor(value / 10) % 10 !== 1 && ["th", "st", "nd", "rd"][value % 10]) || "th";
}

export function formatTime(time: Integer, tokens: readonly Token[]): string {
  const [days, micros] = [dayOf(time), timeOfDay(time)];
  const texts = tokens.map((token) => {
    if ("text" in token) return token.text;
    const { key, written, isPadded, suffix } = token;
    const cased = (word: string, like = written): string =>
      like === like.toUpperCase() ? word.toUpperCase() : like === like.toLowerCase() ? word.toLowerCase() : word;
    if (key in ZONE) return cased(ZONE[key]);
    if (key in WORDS) {
      const [words, indexOf] = WORDS[key];
      return cased(words[indexOf(days, micros)]).padEnd(isPadded ? Math.max(...words.map(({ length }) => length)) : 0);
    }
    const [digits, numberAt] = NUMBERS[key];
    const value = numberAt(days, micros);
    const isFraction = key === "MS" || key === "US";
    return (
      String(value).padStart(isPadded || isFraction ? digits : 0, "0") +
      (suffix ? cased(ordinalEnding(value), suffix) : "")
    );
  });
  return texts.join("");
}

/** The value of each key that the text has, or undefined if it does not fit. As in PostgreSQL, any separator stands for any other. */
function readFields(text: string, tokens: readonly Token[]): Map<string, number> | undefined {
  const fields = new Map<string, number>();
  let rest = text;
  const take = (pattern: RegExp): string | undefined => {
    const found = pattern.exec(rest)?.[0];
    rest = rest.slice(found?.length ?? 0);
    return found;
  };
  for (const [i, token] of tokens.entries()) {
    const next = tokens[i + 1];
    if ("text" in token) {
      const isBeforeZone = next && "key" in next && next.key === "TZH";
      if (/^[\p{L}\p{N}]/u.test(token.text) || token.text.length > 1) rest = rest.slice(token.text.length);
      else take(isBeforeZone ? /^\s*/ : /^\s*[^\p{L}\p{N}\s]?/u);
      continue;
    }
    take(/^\s*/);
    if (rest === "") break;
    const { key } = token;
    if (key in WORDS) {
      const index = WORDS[key][0].findIndex((word) => rest.slice(0, word.length).toLowerCase() === word.toLowerCase());
      if (index < 0) return undefined;
      rest = rest.slice(WORDS[key][0][index].length);
      fields.set(
        key
          .replace(/^[AP]\.?M\.?$/, "PM")
          .replace("AD", "BC")
          .replace("MONTH", "MON"),
        index,
      );
      continue;
    }
    const isBeforeDigits =
      next !== undefined && "key" in next && (next.key in NUMBERS || next.key === "TZM") && token.isPadded;
    const digits = take(
      new RegExp(`^${key === "TZH" ? "[+-]?" : ""}\\d{1,${isBeforeDigits ? (NUMBERS[key]?.[0] ?? 2) : 9}}`),
    );
    if (digits === undefined) return undefined;
    if (token.suffix) take(/^\p{L}{2}/u);
    fields.set(key.replace("HH12", "HH"), key === "MS" || key === "US" ? Number(`0.${digits}`) : Number(digits));
  }
  return fields;
}

const UNREADABLE = ["IYYY", "IW", "ID", "CC", "WW", "W", "TZ", "OF", "YYY", "Y"];

export function parseByPattern(
  text: string,
  tokens: readonly Token[],
  pattern: string,
): { days: number; time: Integer } {
  const other = tokens.find((token) => "key" in token && UNREADABLE.includes(token.key));
  if (other && "key" in other)
    refuse(`A time cannot be read by the pattern ${other.written}. Use YYYY, MM, DD and, for an offset, TZH:TZM.`);
  const unreadable = (): never =>
    refuse(`The text ${shown(text)} is not a time of the form ${shown(pattern)}. Correct it, or skip it with CASE.`);
  const fields = readFields(text, tokens) ?? unreadable();
  const field = (key: string, otherwise = 0): number => fields.get(key) ?? otherwise;
  const short = field("YY") + (field("YY") < 70 ? 2000 : field("YY") < 100 ? 1900 : 0);
  const written = field("YYYY", fields.has("YY") ? short : 0);
  const year = field("BC") === 1 ? 1 - written : written;
  const [month, day] = [field("MM", field("MON") + 1), field("DD", 1)];
  const isOfHalf = fields.has("HH") || fields.has("PM");
  const hour = field("HH24", field("HH", isOfHalf ? 12 : 0));
  const isSound =
    isDate(year, month, day) &&
    (isOfHalf ? hour >= 1 && hour <= 12 : hour < 24) &&
    field("MI") < 60 &&
    field("SS") < 60;
  if (
    !isSound ||
    field("DDD") > daysOf(year + 1, 1, 1) - daysOf(year, 1, 1) ||
    field("TZM") > 59 ||
    Math.abs(field("TZH")) > 15
  )
    unreadable();
  const days = fields.has("J") ? field("J") - JULIAN_DAY_OF_1970 : daysOf(year, month, day) + field("DDD", 1) - 1;
  const seconds = field("SSSS") + field("SS") + field("MS") + field("US");
  const clock =
    (isOfHalf ? (hour % 12) + 12 * field("PM") : hour) * HOUR + field("MI") * MINUTE + Math.round(seconds * SECOND);
  const offset =
    field("TZH") * HOUR + (field("TZH") < 0 || Object.is(field("TZH"), -0) ? -1 : 1) * field("TZM") * MINUTE;
  return { days, time: timestampOf(days, clock - offset) };
}
