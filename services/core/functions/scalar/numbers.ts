/** Rounding, powers and trigonometry. */
import type { Integer } from "../../columns/calendar.js";
import { asNumbers } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import type { Kernel, ScalarOverload } from "../entry.js";
import { finite, roundToEven } from "../typing/numbers.js";
import { entry, plain, type ScalarEntry, safe } from "./define.js";
import { formatNumber } from "./number-patterns.js";

function outside(name: string, value: number | string): never {
  return refuse(`${name} is not defined for ${value}. Leave out such rows with a filter or CASE.`);
}

/** Rounds the decimal digits and not the binary value, so that 2.675 gives 2.68 as a `numeric` does. */
function toDigits(value: number, digits: Integer, round: (x: number) => number): number {
  if (!Number.isFinite(value)) return value;
  if (digits >= 0 && digits <= 9) {
    // Away from a whole or a half, the error of one multiplication cannot change the result.
    const scale = 10 ** Number(digits);
    const near = Math.abs(value) * scale;
    const isClear = near < 1e11 && Math.abs(2 * near - Math.round(2 * near)) > 1e-3;
    if (isClear) return (Math.sign(value) * round(near)) / scale + 0;
  }
  const shift = (x: number, by: number): number => {
    const [mantissa, exponent] = x.toExponential().split("e");
    return Number(`${mantissa}e${Number(exponent) + by}`);
  };
  const places = Math.max(-400, Math.min(400, Number(digits)));
  const scaled = shift(Math.abs(value), places);
  return scaled >= 2 ** 53 ? value : Math.sign(value) * shift(round(scaled), -places) + 0;
}

function power(base: number, exponent: number): number {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Infinity)) return 1;
  const complex = base < 0 && Number.isFinite(exponent) && !Number.isInteger(exponent);
  if (complex || (base === 0 && exponent < 0)) outside("power", `${base} and ${exponent}`);
  return finite(base ** exponent, base, exponent);
}

/** A function of one double, which gives NaN where it is not defined. */
function real(apply: (x: number) => number): ScalarOverload {
  const kernel =
    (name: string): Kernel =>
    ([vector], count) => {
      const { values, nulls } = asNumbers(vector);
      const out = new Float64Array(count);
      for (let i = 0; i < count; i++) {
        out[i] = apply(values[i]);
        if (Number.isFinite(out[i]) || Number.isNaN(values[i]) || nulls?.[i]) continue;
        if (Number.isNaN(out[i])) outside(name, values[i]);
        finite(out[i], values[i]);
      }
      return new NumberVector(out, nulls);
    };
  return { parameters: ["double"], result: "double", kernel: ({ name }) => kernel(name) };
}

function rounding(whole: (x: number) => number, digit: (x: number) => number): ScalarOverload[] {
  const toPlaces = (x: number, digits: Integer): number => toDigits(x, digits, digit);
  return [safe(real(whole)), safe(plain(["double", "int64"], "double", toPlaces))];
}

function logarithm(base: number, x: number): number {
  return base <= 0 || base === 1 || x <= 0 ? outside("log", `${base} and ${x}`) : Math.log2(x) / Math.log2(base);
}

function widthBucket(x: number, from: number, to: number, given: Integer): number {
  const count = Number(given);
  if (!(count > 0 && count < 2 ** 31 - 1) || from === to || Number.isNaN(x) || !Number.isFinite(from + to))
    outside("width_bucket", `${x} in ${count} buckets from ${from} to ${to}`);
  if (from < to ? x < from : x > from) return 0;
  return (from < to ? x >= to : x <= to)
    ? count + 1
    : Math.min(count, Math.floor((count * (x - from)) / (to - from)) + 1);
}

const TWO = ["double", "double"] as const;
const DEGREE = Math.PI / 180;
const LOG10 = real((x) => (x > 0 ? Math.log10(x) : NaN));
const LN = real((x) => (x > 0 ? Math.log(x) : NaN));
const AS_NUMERIC = safe(real((x) => Number(x.toPrecision(15))));

export const NUMBERS: readonly ScalarEntry[] = [
  entry("power, pow, ^", "A number raised to a power.", ["power(2, 10)", "1024"], plain(TWO, "double", power)),
  entry(
    "round",
    "Rounds to a whole number, or to some decimal places.",
    ["round(2.675, 2)", "2.68"],
    ...rounding(roundToEven, Math.round),
  ),
  entry("trunc", "Rounds towards zero.", ["trunc(-2.79, 1)", "-2.7"], ...rounding(Math.trunc, Math.trunc)),
  entry(
    "as numeric",
    "The cast of a double to `numeric`, which keeps 15 digits.",
    ["(0.1::float8 + 0.2)::numeric", "0.3"],
    AS_NUMERIC,
  ),
  entry("floor", "Rounds down.", ["floor(-1.5)", "-2"], safe(real(Math.floor))),
  entry("ceil, ceiling", "Rounds up.", ["ceil(1.2)", "2"], safe(real(Math.ceil))),
  entry("sign", "-1, 0 or 1.", ["sign(-8)", "-1"], safe(real((x) => Math.sign(x) || 0))),
  entry("sqrt", "The square root.", ["sqrt(9)", "3"], real(Math.sqrt)),
  entry("cbrt", "The cube root.", ["cbrt(8)", "2"], safe(real(Math.cbrt))),
  entry("exp", "e raised to a power.", ["exp(0)", "1"], real(Math.exp)),
  entry("ln", "The natural logarithm.", ["ln(1)", "0"], LN),
  entry(
    "log",
    "The logarithm to base 10, or to the base that comes first.",
    ["log(2, 8)", "3"],
    LOG10,
    plain(TWO, "double", logarithm),
  ),
  entry("log10", "The logarithm to base 10.", ["log10(1000)", "3"], LOG10),
  entry("sin", "The sine of an angle in radians.", ["sin(0)", "0"], real(Math.sin)),
  entry("cos", "The cosine of an angle in radians.", ["cos(0)", "1"], real(Math.cos)),
  entry("tan", "The tangent of an angle in radians.", ["tan(0)", "0"], real(Math.tan)),
  entry("asin", "The inverse sine, in radians.", ["asin(1)", "1.5707963267948966"], real(Math.asin)),
  entry("acos", "The inverse cosine, in radians.", ["acos(1)", "0"], real(Math.acos)),
  entry("atan", "The inverse tangent, in radians.", ["atan(1)", "0.7853981633974483"], safe(real(Math.atan))),
  entry(
    "atan2",
    "The angle of a point, given y and then x.",
    ["degrees(atan2(1, 0))", "90"],
    safe(plain(TWO, "double", Math.atan2)),
  ),
  entry("radians", "Degrees as radians.", ["radians(180)", "3.141592653589793"], safe(real((x) => x * DEGREE))),
  entry(
    "degrees",
    "Radians as degrees.",
    ["degrees(pi())", "180"],
    real((x) => x / DEGREE),
  ),
  entry(
    "width_bucket",
    "Which of so many equal buckets between two bounds holds a number, from 1. Outside them it is 0, or one more than the last.",
    ["width_bucket(35, 0, 100, 10)", "4"],
    plain([...TWO, "double", "int64"], "int32", widthBucket),
  ),
  entry(
    "to_char",
    "A number by a pattern of `9`, `0`, `.`, `,`, `S` and `MI`. `FM` drops the padding.",
    ["to_char(1234.5, 'FM9,999.00')", "1,234.50"],
    plain(["int64", "string"], "string", formatNumber),
    plain(["double", "string"], "string", formatNumber),
  ),
  entry("pi", "The constant.", ["pi()", "3.141592653589793"], safe(plain([], "double", () => Math.PI))),
];
