/** PostgreSQL's patterns for numbers, such as `FM9,999.00`, by which `to_char` writes. */
import type { Integer } from "../../columns/calendar.js";
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";

const TOKEN = /"((?:[^"\\]|\\.)*)"?|FM|MI|PL|SG|PR|RN|TH|EEEE|./gis;
const SIGNS = ["S", "MI", "PL", "SG"];
const UNSUPPORTED = ["PR", "RN", "TH", "EEEE", "V", "L", "B", "C"];

/** The digits before and after the point, with halves rounded away from zero. Those before have no leading zero. */
function digitsOf(value: Integer, decimals: number): [string, string] {
  const [, whole, fraction = "", exponent = "0"] = /(\d+)(?:\.(\d+))?(?:e([+-]\d+))?/.exec(String(value)) ?? [];
  const shift = decimals + Number(exponent) - fraction.length;
  const [exact, unit] = [
    BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, shift)),
    10n ** BigInt(Math.max(0, -shift)),
  ];
  const digits = String((2n * exact + unit) / (2n * unit)).padStart(decimals, "0");
  const cut = digits.length - decimals;
  return [digits.slice(0, cut).replace(/^0+/, ""), digits.slice(cut)];
}

export function formatNumber(value: Integer, pattern: string): string {
  const tokens = Array.from(pattern.matchAll(TOKEN), ([written, quoted]) => ({
    key: quoted === undefined ? written.toUpperCase().replace(/^G$/, ",").replace(/^D$/, ".") : "",
    text: quoted?.replace(/\\(.)/gs, "$1") ?? written,
  }));
  const keys = tokens.map(({ key }) => key);
  const other = tokens.find(({ key }) => UNSUPPORTED.includes(key));
  if (other)
    refuse(`The pattern ${other.text} in ${shown(pattern)} is not supported. Put plain text in "double quotes".`);
  const point = keys.includes(".") ? keys.indexOf(".") : keys.length;
  const [before, after] = [keys.slice(0, point), keys.slice(point)].map((side) =>
    side.filter((key) => key === "9" || key === "0"),
  );
  const isNumber = Number.isFinite(Number(value));
  let [whole, fraction] = isNumber ? digitsOf(value, after.length) : ["", ""];
  const isNegative = value < 0 && (!isNumber || /[1-9]/.test(whole + fraction));
  const isCompact = keys.includes("FM");
  if (!isNumber || whole.length > before.length)
    [whole, fraction] = [before, after].map(({ length }) => "#".repeat(length));
  if (isCompact) fraction = fraction.replace(/0+$/, "").padEnd(after.lastIndexOf("0") + 1, "0");
  const zeros = before.includes("0") ? before.length - before.indexOf("0") : 0;
  whole = whole.padStart(Math.max(zeros, fraction === "" ? 1 : 0), "0").padStart(before.length);

  const blank = isCompact ? "" : " ";
  const isSignFirst =
    keys.includes("S") && keys.indexOf("S") < keys.findIndex((key) => key === "9" || key === "0" || key === ".");
  const hasOwnSign = keys.some((key) => SIGNS.includes(key) && key !== "PL");
  // The sign goes just before the first digit, unless the pattern gives it a place.
  let sign: string | undefined = isSignFirst ? (isNegative ? "-" : "+") : hasOwnSign ? "" : isNegative ? "-" : blank;
  const started = (text: string): string => {
    const signed = (sign ?? "") + text;
    sign = undefined;
    return signed;
  };
  const digits = [...whole.slice(whole.length - before.length), ...fraction];
  const texts = tokens.map(({ key, text }) => {
    if (key === "9" || key === "0") {
      const digit = digits.shift() ?? "";
      return digit === " " ? blank : started(digit);
    }
    if (key === ".") return started(key);
    if (key === ",") return sign === undefined ? key : blank;
    if (key === "FM" || (key === "S" && isSignFirst)) return "";
    if (!SIGNS.includes(key)) return text;
    return isNegative ? (key === "PL" ? blank : "-") : key === "MI" ? blank : "+";
  });
  return texts.join("");
}
