/** The arithmetic operators on numbers. Integers are exact or an error. */
import type { Integer } from "../../columns/calendar.js";
import { asNumbers } from "../../columns/layouts.js";
import { eitherNull, type Nulls, NumberVector } from "../../columns/vector.js";
import type { ScalarOverload } from "../entry.js";
import { divisor, finite, toFloat, toInt32, toInt64 } from "../typing/numbers.js";
import { entry, type FastPath, plain, type ScalarEntry, safe, withFastPath } from "./define.js";

/**
 * Fills `out`, or gives false at a result whose size is not within `limit`, as after an overflow or a division by
 * zero. `zero` is added to each result: 0 turns an integer's -0 into 0, and -0 changes nothing.
 */
type Loop = (a: Float64Array, b: Float64Array, out: Float64Array, nulls: Nulls, limit: number, zero: number) => boolean;

// Each operator has a loop of its own, as a call for each row would cost more than the arithmetic.
const add: Loop = (a, b, out, nulls, limit) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = a[i] + b[i];
    if (!(Math.abs(out[i]) <= limit) && !nulls?.[i]) return false;
  }
  return true;
};

const subtract: Loop = (a, b, out, nulls, limit) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = a[i] - b[i];
    if (!(Math.abs(out[i]) <= limit) && !nulls?.[i]) return false;
  }
  return true;
};

const multiply: Loop = (a, b, out, nulls, limit, zero) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = a[i] * b[i] + zero;
    if (!(Math.abs(out[i]) <= limit) && !nulls?.[i]) return false;
  }
  return true;
};

const divide: Loop = (a, b, out, nulls, limit) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = a[i] / b[i];
    if (!(Math.abs(out[i]) <= limit) && !nulls?.[i]) return false;
  }
  return true;
};

/** Below 2^53, the rounding of a quotient never carries it to the next whole number. */
const quotient: Loop = (a, b, out, nulls, limit) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = Math.trunc(a[i] / b[i]) + 0;
    if (!(Math.abs(out[i]) <= limit) && !nulls?.[i]) return false;
  }
  return true;
};

const wholeRemainder: Loop = (a, b, out, nulls) => {
  for (let i = 0; i < out.length; i++) {
    out[i] = a[i] - Math.trunc(a[i] / b[i]) * b[i];
    if (b[i] === 0 && !nulls?.[i]) return false;
  }
  return true;
};

function looped(loop: Loop | undefined, limit: number, zero: number): FastPath | undefined {
  if (!loop) return undefined;
  return (args, count) => {
    const [a, b] = args.map(asNumbers);
    if (a.rest || b.rest) return null;
    const nulls = eitherNull(a.nulls, b.nulls);
    const out = new Float64Array(count);
    return loop(a.values, b.values, out, nulls, limit, zero) ? new NumberVector(out, nulls) : null;
  };
}

interface Operation {
  readonly real: (a: number, b: number) => number;
  readonly big: (a: bigint, b: bigint) => bigint;
  readonly realLoop?: Loop;
  readonly wholeLoop: Loop;
}

function binary({ real, big, realLoop, wholeLoop }: Operation): ScalarOverload[] {
  const exact = (a: Integer, b: Integer): bigint => big(BigInt(a), BigInt(b));
  const narrow = plain(["int32", "int32"], "int32", (a: number, b: number) => toInt32(Number(exact(a, b))));
  const wide = plain(["int64", "int64"], "int64", (a: Integer, b: Integer) => toInt64(exact(a, b)));
  const double = plain(["double", "double"], "double", (a: number, b: number) => finite(real(a, b), a, b));
  return [
    withFastPath(narrow, () => looped(wholeLoop, 2 ** 31 - 1, 0)),
    withFastPath(wide, () => looped(wholeLoop, Number.MAX_SAFE_INTEGER, 0)),
    withFastPath(double, () => looped(realLoop, Number.MAX_VALUE, -0)),
    plain(["float", "float"], "float", (a: number, b: number) => toFloat(real(a, b))),
  ];
}

function signed(real: (x: number) => number, big: (x: bigint) => bigint): ScalarOverload[] {
  return [
    plain(["int32"], "int32", (x: number) => toInt32(real(x))),
    plain(["int64"], "int64", (x: Integer) => (typeof x === "number" ? real(x) + 0 : toInt64(big(x)))),
    safe(plain(["double"], "double", real)),
    safe(plain(["float"], "float", real)),
  ];
}

const SUM: Operation = { real: (a, b) => a + b, big: (a, b) => a + b, realLoop: add, wholeLoop: add };
const DIFFERENCE: Operation = { real: (a, b) => a - b, big: (a, b) => a - b, realLoop: subtract, wholeLoop: subtract };
const PRODUCT: Operation = { real: (a, b) => a * b, big: (a, b) => a * b, realLoop: multiply, wholeLoop: multiply };
const QUOTIENT: Operation = {
  real: (a, b) => (Number.isNaN(a) ? a : a / divisor(b)),
  big: (a, b) => a / divisor(b),
  realLoop: divide,
  wholeLoop: quotient,
};
const REMAINDER: Operation = {
  real: (a, b) => a % divisor(b),
  big: (a, b) => a % divisor(b),
  wholeLoop: wholeRemainder,
};

const KEPT = signed(
  (x) => x,
  (x) => x,
);
const NEGATED = signed(
  (x) => -x,
  (x) => -x,
);
const ABSOLUTE = signed(Math.abs, (x) => (x < 0n ? -x : x));

export const ARITHMETIC: readonly ScalarEntry[] = [
  entry("+", "Adds. An overflow fails the job.", ["2 + 3", "5"], ...binary(SUM), ...KEPT),
  entry("-", "Subtracts, or negates.", ["2 - 3", "-1"], ...binary(DIFFERENCE), ...NEGATED),
  entry("*", "Multiplies.", ["2 * 1.5", "3"], ...binary(PRODUCT)),
  entry("/", "Divides. Integer division truncates.", ["7 / 2", "3"], ...binary(QUOTIENT)),
  entry("%, mod", "The remainder, with the sign of the left side.", ["-7 % 2", "-1"], ...binary(REMAINDER)),
  entry("abs", "The absolute value.", ["abs(-4)", "4"], ...ABSOLUTE),
];
