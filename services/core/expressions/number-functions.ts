/** Arithmetic and the number functions. Integers are exact or an error. */
import { narrowInteger } from "../columns/schema.js";
import type { ScalarFunction } from "./function.js";
import { pure, refuse } from "./overload.js";

export type Integer = number | bigint;
type Binary = (a: number, b: number) => number;

export function toInt32(value: number): number {
  return (value | 0) === value ? value | 0 : refuse(`${value} is out of range for an integer. Cast to bigint first.`);
}

export function toInt64(value: bigint): Integer {
  if (BigInt.asIntN(64, value) === value) return narrowInteger(value);
  return refuse(`${value} is out of range for a bigint. Cast to double first.`);
}

export function toFloat(value: number): number {
  const single = Math.fround(value);
  if (Number.isFinite(single) || !Number.isFinite(value)) return single;
  return refuse(`${value} is out of range for a real. Cast to double first.`);
}

export function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

function divisor<T extends Integer>(value: T): T {
  return value === 0 || value === 0n ? refuse("Division by zero. Divide by nullif(x, 0) to get a null.") : value;
}

function finite(result: number, a: number, b = 0): number {
  if (Number.isFinite(result) || !Number.isFinite(a) || !Number.isFinite(b)) return result;
  return refuse("A result is out of range for a double. Leave out such rows with a filter or CASE.");
}

function outside(name: string, value: number | string): never {
  return refuse(`${name} is not defined for ${value}. Leave out such rows with a filter or CASE.`);
}

function arithmetic(
  name: string,
  real: Binary,
  whole: Binary,
  big: (a: bigint, b: bigint) => bigint,
): ScalarFunction[] {
  return [
    pure(name, ["int32", "int32"], "int32", (a: number, b: number) => toInt32(whole(a, b))),
    pure(name, ["int64", "int64"], "int64", (a: Integer, b: Integer) => {
      if (typeof a === "number" && typeof b === "number") {
        const result = whole(a, b);
        // Adding 0 turns -0 into 0.
        if (Number.isSafeInteger(result)) return result + 0;
      }
      return toInt64(big(BigInt(a), BigInt(b)));
    }),
    pure(name, ["double", "double"], "double", (a: number, b: number) => finite(real(a, b), a, b)),
    pure(name, ["float", "float"], "float", (a: number, b: number) => toFloat(real(a, b))),
  ];
}

function signed(name: string, real: (x: number) => number, big: (x: bigint) => bigint): ScalarFunction[] {
  return [
    pure(name, ["int32"], "int32", (x: number) => toInt32(real(x))),
    pure(name, ["int64"], "int64", (x: Integer) => (typeof x === "number" ? real(x) + 0 : toInt64(big(x)))),
    pure(name, ["double"], "double", real),
    pure(name, ["float"], "float", real),
  ];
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

function real(name: string, apply: (x: number) => number): ScalarFunction {
  return pure(name, ["double"], "double", (x: number) => {
    const result = apply(x);
    return Number.isNaN(result) ? (Number.isNaN(x) ? x : outside(name, x)) : finite(result, x);
  });
}

const remainder: Binary = (a, b) => a % divisor(b);
const positive = (x: number): number => (x > 0 ? x : NaN);

export const NUMBER_FUNCTIONS: readonly ScalarFunction[] = [
  ...arithmetic(
    "+",
    (a, b) => a + b,
    (a, b) => a + b,
    (a, b) => a + b,
  ),
  ...arithmetic(
    "-",
    (a, b) => a - b,
    (a, b) => a - b,
    (a, b) => a - b,
  ),
  ...arithmetic(
    "*",
    (a, b) => a * b,
    (a, b) => a * b,
    (a, b) => a * b,
  ),
  ...arithmetic(
    "/",
    (a, b) => (Number.isNaN(a) ? a : a / divisor(b)),
    (a, b) => (a - remainder(a, b)) / b,
    (a, b) => a / divisor(b),
  ),
  ...["%", "mod"].flatMap((name) => arithmetic(name, remainder, remainder, (a, b) => a % divisor(b))),
  ...signed(
    "-",
    (x) => -x,
    (x) => -x,
  ),
  ...signed(
    "+",
    (x) => x,
    (x) => x,
  ),
  ...signed("abs", Math.abs, (x) => (x < 0n ? -x : x)),
  ...["^", "power", "pow"].map((name) => pure(name, ["double", "double"], "double", power)),
  real("round", roundToEven),
  real("trunc", Math.trunc),
  pure("round", ["double", "int64"], "double", (x: number, digits: Integer) => toDigits(x, digits, Math.round)),
  pure("trunc", ["double", "int64"], "double", (x: number, digits: Integer) => toDigits(x, digits, Math.trunc)),
  pure("as numeric", ["double"], "double", (x: number) => Number(x.toPrecision(15))),
  real("floor", Math.floor),
  real("ceil", Math.ceil),
  real("ceiling", Math.ceil),
  real("sign", (x) => Math.sign(x) || 0),
  real("sqrt", Math.sqrt),
  real("cbrt", Math.cbrt),
  real("exp", Math.exp),
  real("ln", (x) => Math.log(positive(x))),
  real("log", (x) => Math.log10(positive(x))),
  real("log10", (x) => Math.log10(positive(x))),
  pure("log", ["double", "double"], "double", (base: number, x: number) =>
    base <= 0 || base === 1 || x <= 0 ? outside("log", `${base} and ${x}`) : Math.log2(x) / Math.log2(base),
  ),
  ...(["sin", "cos", "tan", "asin", "acos", "atan"] as const).map((name) => real(name, Math[name])),
  pure("atan2", ["double", "double"], "double", Math.atan2),
  real("radians", (x) => x * (Math.PI / 180)),
  real("degrees", (x) => x / (Math.PI / 180)),
  pure("pi", [], "double", () => Math.PI),
];
