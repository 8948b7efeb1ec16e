/** The text functions. Positions and lengths count code points, from 1. */

import { createHash } from "node:crypto";
import type { Integer } from "../../columns/calendar.js";
import { refuse } from "../../errors.js";
import type { Kernel, ScalarOverload, Signature } from "../entry.js";
import type { Call } from "../expression.js";
import {
  concatenated,
  joinedBy,
  lengthOf,
  partsOf,
  replaced,
  replacedEach,
  reversed,
  slice,
  trimmed,
} from "./characters.js";
import { constantOf, entry, type OfValues, perValue, plain, type ScalarEntry, safe, withFastPath } from "./define.js";
import { LikePattern, likeEscape } from "./like.js";
import { FIRST_GROUP } from "./patterns.js";
import { byteLengths, characterLengths, joined, matching, substrings } from "./text-kernels.js";

const MAX_LENGTH = 1 << 26;
const ONE = ["string"] as const;
const TWO = ["string", "string"] as const;
const COUNTED = ["string", "int64"] as const;

function position(text: string, part: string): number {
  const at = text.indexOf(part);
  return at < 0 ? 0 : lengthOf(text.slice(0, at)) + 1;
}

function repeat(text: string, times: Integer): string {
  if (text.length * Number(times) > MAX_LENGTH) refuse("A text would pass 67 million characters. Use a smaller count.");
  return text.repeat(Math.max(0, Number(times)));
}

function trim(side: "both" | "leading" | "trailing"): ScalarOverload[] {
  const apply = (text: string, characters = " "): string => trimmed(text, characters, side);
  return [safe(plain(ONE, "string", apply)), safe(plain(TWO, "string", apply))];
}

function pad(name: "lpad" | "rpad"): ScalarOverload[] {
  const apply = (text: string, length: Integer, fill = " "): string => {
    const missing = Number(length) - lengthOf(text);
    if (missing <= 0 || fill === "") return slice(text, 0, Math.max(0, Number(length)));
    const padding = slice(repeat(fill, Math.ceil(missing / lengthOf(fill))), 0, missing);
    return name === "lpad" ? padding + text : text + padding;
  };
  return [plain(["string", "int64"], "string", apply), plain(["string", "int64", "string"], "string", apply)];
}

function splitPart(text: string, separator: string, n: Integer): string {
  if (n === 0) refuse("split_part has no part 0. Count from 1, or from -1 at the end.");
  const parts = (): Iterable<string> => (separator === "" ? [text] : partsOf(text, separator));
  let skipped = Number(n) - 1;
  if (n < 0) {
    skipped = Number(n);
    for (const _ of parts()) skipped++;
  }
  for (const part of parts()) if (skipped-- === 0) return part;
  return "";
}

/** One character for one, whatever its neighbours, so that `_` still matches it. */
function lower(text: string): string {
  return replacedEach(text, /[İΣ]/g, (letter) => (letter === "İ" ? "i" : "σ")).toLowerCase();
}

/** A letter whose capital is several letters, such as ß, stays as it is. */
function upper(text: string): string {
  const whole = text.toUpperCase();
  if (whole.length === text.length) return whole;
  return replacedEach(text, /[\0-\x7f]+|./gsu, (c) => (c.toUpperCase().length === c.length ? c.toUpperCase() : c));
}

function like(fold: (text: string) => string): ScalarOverload {
  const kernel = (call: Call): Kernel => {
    let [last, pattern] = ["", new LikePattern("")];
    return perValue(call, (text: string, written: string) => {
      if (written !== last) [pattern, last] = [new LikePattern(fold(written)), written];
      const bytes = Buffer.from(fold(text));
      return pattern.matches(bytes, 0, bytes.length);
    });
  };
  const isSafe = ({ args }: Call): boolean => !String(constantOf(args[1]) ?? "\\").endsWith("\\");
  return { parameters: TWO, result: "boolean", isSafe, kernel };
}

function vectorised(parameters: Signature["parameters"], result: Signature["result"], kernel: Kernel): ScalarOverload {
  return safe({ parameters, result, kernel: () => kernel });
}

/** `resolveCall` casts the arguments to text first. */
function concatenation(apply: OfValues): ScalarOverload {
  const kernel = (call: Call): Kernel => perValue(call, apply, true);
  return safe({ parameters: ONE, variadic: true, result: "string", takesNulls: true, kernel });
}

function ofText(apply: (text: string) => string): ScalarOverload {
  return safe(plain(ONE, "string", apply));
}

const LIKE = withFastPath(
  like((text) => text),
  (call) => {
    const written = constantOf(call.args[1]);
    if (typeof written !== "string" || written.endsWith("\\")) return undefined;
    const pattern = new LikePattern(written);
    return ([texts]) => matching(pattern, texts);
  },
);
const SUBSTRING: readonly ScalarOverload[] = [
  vectorised(COUNTED, "string", substrings),
  {
    ...vectorised([...COUNTED, "int64"], "string", substrings),
    isSafe: ({ args }) => Number(constantOf(args[2])) >= 0,
  },
];
const JOINED = [vectorised(TWO, "string", joined), vectorised(["bytes", "bytes"], "bytes", joined)];
const CONCAT = concatenation((...parts: (string | null)[]) => concatenated(parts.filter((part) => part !== null)));
const CONCAT_WS = concatenation((between: string | null, ...parts: (string | null)[]) =>
  between === null
    ? null
    : joinedBy(
        parts.filter((part) => part !== null),
        between,
      ),
);
const BYTE_LENGTH = vectorised(["bytes"], "int32", byteLengths);
const LENGTH = [vectorised(ONE, "int32", characterLengths), BYTE_LENGTH];
const OCTET_LENGTH = [vectorised(ONE, "int32", byteLengths), BYTE_LENGTH];
const INITCAP = ofText((text) => replacedEach(lower(text), /(?<![\p{L}\p{N}])\p{L}/gu, upper));
const LEFT = safe(plain(COUNTED, "string", (text: string, n: Integer) => slice(text, 0, Number(n))));
const RIGHT = safe(plain(COUNTED, "string", (text: string, n: Integer) => (n === 0 ? "" : slice(text, -Number(n)))));
const STARTS_WITH = safe(plain(TWO, "boolean", (text: string, start: string) => text.startsWith(start)));
const REPLACE = plain([...TWO, "string"], "string", replaced);
const SPLIT_PART = plain([...TWO, "int64"], "string", splitPart);
const ASCII = safe(plain(ONE, "int32", (text: string) => text.codePointAt(0) ?? 0));
const MD5 = ofText((text) => createHash("md5").update(text).digest("hex"));

export const TEXT: readonly ScalarEntry[] = [
  entry("||", "Joins text with text or another value.", ["'no. ' || 7", "no. 7"], ...JOINED),
  entry("concat", "Joins values as text, and skips nulls.", ["concat('a', null, 1)", "a1"], CONCAT),
  entry(
    "concat_ws",
    "The same, with the first argument between them.",
    ["concat_ws('-', 'a', null, 1)", "a-1"],
    CONCAT_WS,
  ),
  entry(
    "like",
    "Matches a pattern, where `%` is any text, `_` one character and `\\` escapes.",
    ["'Paris' like 'P_r%'", "true"],
    LIKE,
  ),
  entry("ilike", "The same in any letter case.", ["'Évry' ilike 'év%'", "true"], like(lower)),
  entry(
    "like_escape",
    "Gives a pattern another escape character, as `ESCAPE` does.",
    ["'5%' like '5!%' escape '!'", "true"],
    plain(TWO, "string", likeEscape),
  ),
  entry("lower", "In lower case.", ["lower('ÉA')", "éa"], ofText(lower)),
  entry("upper", "In upper case.", ["upper('éa')", "ÉA"], ofText(upper)),
  entry("initcap", "With a capital at the start of each word.", ["initcap('new YORK')", "New York"], INITCAP),
  entry(
    "length, char_length, character_length",
    "The number of characters, or of bytes.",
    ["length('größe')", "5"],
    ...LENGTH,
  ),
  entry("octet_length", "The number of bytes in UTF-8.", ["octet_length('größe')", "7"], ...OCTET_LENGTH),
  entry(
    "substring, substr",
    "The characters from a position, or a number of them. With a regular expression, its first group or its match.",
    ["substring('abcde' from 2 for 3)", "bcd"],
    ...SUBSTRING,
    FIRST_GROUP,
  ),
  entry("left", "The first n characters, or all but the last -n.", ["left('abcde', 2)", "ab"], LEFT),
  entry("right", "The last n characters, or all but the first -n.", ["right('abcde', -1)", "bcde"], RIGHT),
  entry(
    "strpos, position",
    "Where the second text starts in the first, or 0.",
    ["position('c' in 'abc')", "3"],
    safe(plain(TWO, "int32", position)),
  ),
  entry(
    "starts_with",
    "Whether the first text starts with the second.",
    ["starts_with('abc', 'ab')", "true"],
    STARTS_WITH,
  ),
  entry(
    "replace",
    "Replaces each occurrence of the second text with the third.",
    ["replace('a-b-c', '-', '+')", "a+b+c"],
    REPLACE,
  ),
  entry(
    "split_part",
    "One part between separators, counted from 1 or from -1.",
    ["split_part('a,b,c', ',', -1)", "c"],
    SPLIT_PART,
  ),
  entry("reverse", "The characters backwards.", ["reverse('abc')", "cba"], ofText(reversed)),
  entry("repeat", "The text several times.", ["repeat('ab', 2)", "abab"], plain(COUNTED, "string", repeat)),
  entry("ascii", "The code point of the first character.", ["ascii('A')", "65"], ASCII),
  entry("md5", "The MD5 hash, in hex.", ["md5('a')", "0cc175b9c0f1b6a831c399e269772661"], MD5),
  entry(
    "trim, btrim",
    "Takes spaces, or the given characters, from both ends.",
    ["btrim('xxaxx', 'x')", "a"],
    ...trim("both"),
  ),
  entry("ltrim", "The same from the start.", ["ltrim('007', '0')", "7"], ...trim("leading")),
  entry("rtrim", "The same from the end.", ["rtrim('1.50', '0')", "1.5"], ...trim("trailing")),
  entry("lpad", "Fills to a length on the left, or cuts to it.", ["lpad('7', 3, '0')", "007"], ...pad("lpad")),
  entry("rpad", "Fills to a length on the right, or cuts to it.", ["rpad('a', 3, '.')", "a.."], ...pad("rpad")),
];
