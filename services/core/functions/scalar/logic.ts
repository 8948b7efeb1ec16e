/**
 * Conditions and choices. A later argument is computed only for the rows that the earlier ones leave undecided, so a
 * guard protects what follows it, and a column that only it reads is decoded for those rows alone.
 */
import type { Batch } from "../../columns/batch.js";
import { concatVectors } from "../../columns/concat.js";
import { rowsWhere } from "../../columns/flags.js";
import { asBooleans } from "../../columns/layouts.js";
import { sequence } from "../../columns/selection.js";
import { BooleanVector, type Nulls, type Vector } from "../../columns/vector.js";
import type { ScalarOverload } from "../entry.js";
import { entry, type LazyOverload, type ScalarEntry, safe } from "./define.js";

/** 1 for each row that is not null and is `wanted`. */
function flagsOf(vector: Vector, wanted: number): Uint8Array {
  const { values, nulls } = asBooleans(vector);
  if (!nulls && wanted === 1) return values;
  const flags = new Uint8Array(values.length);
  for (let i = 0; i < flags.length; i++) flags[i] = +(values[i] === wanted);
  if (nulls) for (let i = 0; i < flags.length; i++) flags[i] &= nulls[i] ^ 1;
  return flags;
}

/** Some rows of a batch, in order. */
class Undecided {
  /** Their positions in the whole batch. */
  rows: Int32Array;

  constructor(public batch: Batch) {
    this.rows = sequence(0, batch.count);
  }

  /** Those of them whose flag is `wanted`. */
  where(flags: Uint8Array, wanted: number): Undecided {
    const picks = rowsWhere(flags, wanted);
    if (picks.length === this.rows.length) return this;
    const part = new Undecided(this.batch.pick(picks));
    const { rows } = this;
    part.rows = new Int32Array(picks.length);
    for (let i = 0; i < picks.length; i++) part.rows[i] = rows[picks[i]];
    return part;
  }
}

/** AND is decided by a 0, and OR by a 1. */
function connective(decisive: number): LazyOverload {
  const combine: LazyOverload["combine"] = (_, args) => (batch) => {
    const values = new Uint8Array(batch.count);
    let unknown: Nulls = null;
    let left = new Undecided(batch);
    for (const [position, arg] of args.entries()) {
      const vector = arg(left.batch);
      const decided = flagsOf(vector, decisive);
      const { rows } = left;
      const { nulls } = vector;
      for (let i = 0; i < rows.length; i++) values[rows[i]] = decided[i] ^ decisive ^ 1;
      if (nulls) unknown ??= new Uint8Array(batch.count);
      if (unknown)
        for (let i = 0; i < rows.length; i++)
          unknown[rows[i]] = (unknown[rows[i]] | (nulls ? nulls[i] : 0)) & ~decided[i];
      if (position === args.length - 1) break;
      left = left.where(decided, 0);
      if (left.rows.length === 0) break;
    }
    return new BooleanVector(values, unknown);
  };
  return { parameters: ["boolean"], variadic: true, result: "boolean", combine };
}

/** Values for some rows of a batch. */
type Branch = readonly [rows: Int32Array, values: Vector];

/** Every row is in some branch, and takes its value from the last that has it. */
function merged(branches: readonly Branch[], count: number): Vector {
  const [lastRows, lastValues] = branches[branches.length - 1];
  if (lastRows.length === count) return lastValues;
  const positions = new Int32Array(count);
  let next = 0;
  for (const [rows] of branches) for (let i = 0; i < rows.length; i++) positions[rows[i]] = next++;
  return concatVectors(branches.map(([, values]) => values)).take(positions);
}

const choose: LazyOverload["combine"] = (_, args) => (batch) => {
  const branches: Branch[] = [];
  let left = new Undecided(batch);
  for (let i = 0; left.rows.length > 0; i += 2) {
    const flags = i + 1 < args.length ? flagsOf(args[i](left.batch), 1) : null;
    const taken = flags ? left.where(flags, 1) : left;
    if (taken.rows.length > 0) branches.push([taken.rows, args[flags ? i + 1 : i](taken.batch)]);
    if (!flags) break;
    left = left.where(flags, 0);
  }
  return merged(branches, batch.count);
};

const coalesce: LazyOverload["combine"] = (_, args) => (batch) => {
  const branches: Branch[] = [];
  let left = new Undecided(batch);
  for (const arg of args) {
    const vector = arg(left.batch);
    branches.push([left.rows, vector]);
    if (!vector.nulls?.includes(1)) break;
    left = left.where(vector.nulls, 1);
  }
  return merged(branches, batch.count);
};

function test(parameter: "any" | "boolean", flags: (vector: Vector) => Uint8Array): ScalarOverload {
  const kernel: ScalarOverload["kernel"] = () => (args) => new BooleanVector(flags(args[0]));
  return safe({ parameters: [parameter], result: "boolean", takesNulls: true, kernel });
}

const NOT = safe({
  parameters: ["boolean"],
  result: "boolean",
  kernel: () => (args) => new BooleanVector(flagsOf(args[0], 0), args[0].nulls),
});
const IS_NULL = test("any", ({ nulls, length }) => nulls ?? new Uint8Array(length));
const IS_TRUE = test("boolean", (vector) => flagsOf(vector, 1));
const IS_FALSE = test("boolean", (vector) => flagsOf(vector, 0));
const CASE: LazyOverload = { parameters: ["boolean", "any"], variadic: true, result: "any", combine: choose };
const COALESCE: LazyOverload = { parameters: ["any"], variadic: true, result: "any", combine: coalesce };

export const LOGIC: readonly ScalarEntry[] = [
  entry("and", "False if any part is false, else null if any is null.", ["null and false", "false"], connective(0)),
  entry("or", "True if any part is true, else null if any is null.", ["null or true", "true"], connective(1)),
  entry("not", "The opposite. That of null is null.", ["not false", "true"], NOT),
  entry("is null", "Whether a value of any type is null.", ["1 is null", "false"], IS_NULL),
  entry("is true", "Whether a condition is true. It is never null.", ["null is true", "false"], IS_TRUE),
  entry("is false", "Whether a condition is false. It is never null.", ["1 > 2 is false", "true"], IS_FALSE),
  entry(
    "case",
    "The first branch whose condition is true. No other is computed.",
    ["case when 1 > 2 then 1 / 0 else 7 end", "7"],
    CASE,
  ),
  entry("coalesce", "The first value that is not null.", ["coalesce(null, 2, 3)", "2"], COALESCE),
];
