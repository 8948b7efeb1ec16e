/** The kernels of casts. Which casts exist, and what each does to one value, is in `typing/casts.ts`. */
import { DAY } from "../../columns/calendar.js";
import { asBooleans, asBytes, asNumbers } from "../../columns/layouts.js";
import { NumberVector } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { castFunction } from "../typing/casts.js";
import { entry, type FastPath, perValue, type ScalarEntry, withFastPath } from "./define.js";
import { wkbReader } from "./wkb-reader.js";

const same: FastPath = ([vector]) => vector;

/** Every number is held as a double, so a wider type needs no work. */
const widened: FastPath = ([vector]) => new NumberVector(asNumbers(vector).values, vector.nulls);

/** Rounds halves to even. */
function rounded(limit: number): FastPath {
  return ([vector], count) => {
    const { values, nulls } = asNumbers(vector);
    const out = new Float64Array(count);
    for (let i = 0; i < count; i++) {
      const up = Math.round(values[i]);
      out[i] = (up - values[i] === 0.5 ? 2 * Math.floor(up / 2) : up) + 0;
      if (!(Math.abs(up) <= limit) && !nulls?.[i]) return null;
    }
    return new NumberVector(out, nulls);
  };
}

const midnights: FastPath = ([vector], count) => {
  const { values, nulls } = asNumbers(vector);
  const out = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    out[i] = values[i] * DAY;
    if (Math.abs(out[i]) > Number.MAX_SAFE_INTEGER && !nulls?.[i]) return null;
  }
  return new NumberVector(out, nulls);
};

const days: FastPath = ([vector], count) => {
  const { values, nulls, rest } = asNumbers(vector);
  if (rest) return null;
  const out = new Float64Array(count);
  for (let i = 0; i < count; i++) out[i] = Math.floor(values[i] / DAY);
  return new NumberVector(out, nulls);
};

const counted: FastPath = ([vector]) => new NumberVector(new Float64Array(asBooleans(vector).values), vector.nulls);

const FAST_PATHS: Readonly<Record<string, FastPath>> = {
  "boolean int32": counted,
  "boolean int64": counted,
  "int32 int64": same,
  "int32 double": same,
  "int64 int32": rounded(2 ** 31 - 1),
  "int64 double": widened,
  "float double": same,
  "double int32": rounded(2 ** 31 - 1),
  "double int64": rounded(2 ** 52),
  "date timestamp": midnights,
  "timestamp date": days,
  "json string": same,
  "geometry geometry": same,
  "geometry bytes": ([vector]) => asBytes(vector),
};

/** A date fails to be a timestamp only 290,000 years away, which is not worth keeping every such filter in place for. */
const SAFE =
  /^(\w+ string|(boolean|int32) int\d+|int\d+ (boolean|float|double)|float double|date timestamp|timestamp date|geometry \w+)$/;

function pairOf({ args, type }: Call): string {
  return `${args[0].type} ${type}`;
}

const CAST: ScalarOverload = {
  parameters: ["any"],
  result: "any",
  isSafe: (call) => SAFE.test(pairOf(call)),
  kernel(call) {
    if (pairOf(call) === "bytes geometry") return wkbReader(call);
    const cast = castFunction(call.args[0], call);
    if (!cast) throw new GeoshardError("internal", `This executor has no cast for ${pairOf(call)}.`);
    return perValue(call, cast);
  },
};

export const CASTS: readonly ScalarEntry[] = [
  entry(
    "cast",
    "Converts a value to another type, as `x::type` does.",
    ["cast('12' as integer) + 1", "13"],
    withFastPath(CAST, (call) => FAST_PATHS[pairOf(call)]),
  ),
];
