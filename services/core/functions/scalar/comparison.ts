/** PostgreSQL's order: text by code point, and NaN equal to itself and above every number. */

import { vectorOf } from "../../columns/build.js";
import { concatVectors } from "../../columns/concat.js";
import { flagLess } from "../../columns/flags.js";
import { intervalSpan } from "../../columns/interval.js";
import { KeyTable } from "../../columns/key-table.js";
import { asBooleans, asBytes, asNumbers, layoutOf } from "../../columns/layouts.js";
import type { FieldType } from "../../columns/schema.js";
import {
  BooleanVector,
  type BytesVector,
  eitherNull,
  type Nulls,
  NumberVector,
  type Vector,
} from "../../columns/vector.js";
import type { ScalarOverload } from "../entry.js";
import type { Call } from "../expression.js";
import { constantOf, type Evaluate, entry, type LazyOverload, type ScalarEntry } from "./define.js";

/** Writes 1 where the relation holds, or with a `flip` of 1 where it does not. What a null's row gets is not defined. */
type Relation = (a: Vector, b: Vector, type: FieldType, flip: number) => Uint8Array;

export const equalRows: Relation = (a, b, type, flip) => {
  const out = new Uint8Array(a.length);
  if (isOrderedAsNumbers(type)) equalNumbers(keysOf(a, type), keysOf(b, type), out, flip);
  else equalBytes(asBytes(a), asBytes(b), out, flip);
  return out;
};

const lessRows: Relation = (a, b, type, flip) => {
  const out = new Uint8Array(a.length);
  if (isOrderedAsNumbers(type)) lessNumbers(keysOf(a, type), keysOf(b, type), out, flip);
  else lessBytes(asBytes(a), asBytes(b), out, flip);
  return out;
};

const greaterRows: Relation = (a, b, type, flip) => lessRows(b, a, type, flip);

function isOrderedAsNumbers(type: FieldType): boolean {
  return type === "boolean" || type === "interval" || layoutOf(type) === "number";
}

function keysOf(vector: Vector, type: FieldType): NumberVector {
  if (type === "boolean") return new NumberVector(new Float64Array(asBooleans(vector).values));
  if (type !== "interval") return asNumbers(vector);
  const { heap, starts, nulls, length } = asBytes(vector);
  const spans = new Float64Array(length);
  for (let i = 0; i < length; i++) if (!nulls?.[i]) spans[i] = intervalSpan(heap.view, starts[i]);
  return new NumberVector(spans);
}

// A comparison made a number has no branch to mispredict.
function equalNumbers(left: NumberVector, right: NumberVector, out: Uint8Array, flip: number): void {
  const [a, b] = [left.values, right.values];
  for (let i = 0; i < out.length; i++) out[i] = (+(a[i] === b[i]) | (+Number.isNaN(a[i]) & +Number.isNaN(b[i]))) ^ flip;
  if (!left.rest && !right.rest) return;
  for (let i = 0; i < out.length; i++) if ((left.rest?.[i] ?? 0) !== (right.rest?.[i] ?? 0)) out[i] = flip;
}

function lessNumbers(left: NumberVector, right: NumberVector, out: Uint8Array, flip: number): void {
  const [a, b] = [left.values, right.values];
  flagLess(a, b, flip, out);
  if (!left.rest && !right.rest) return;
  for (let i = 0; i < out.length; i++)
    if (a[i] === b[i]) out[i] = +((left.rest?.[i] ?? 0) < (right.rest?.[i] ?? 0)) ^ flip;
}

function equalBytes(left: BytesVector, right: BytesVector, out: Uint8Array, flip: number): void {
  const [a, b] = [left.heap.bytes, right.heap.bytes];
  for (let i = 0; i < out.length; i++) {
    const end = left.ends[i];
    let at = left.starts[i];
    const shift = right.starts[i] - at;
    if (right.ends[i] - shift !== end) at = -1;
    else while (at < end && a[at] === b[at + shift]) at++;
    out[i] = +(at === end) ^ flip;
  }
}

function lessBytes(left: BytesVector, right: BytesVector, out: Uint8Array, flip: number): void {
  const [a, b] = [left.heap.bytes, right.heap.bytes];
  for (let i = 0; i < out.length; i++) {
    let at = left.starts[i];
    const shift = right.starts[i] - at;
    const otherEnd = right.ends[i] - shift;
    const end = Math.min(left.ends[i], otherEnd);
    while (at < end && a[at] === b[at + shift]) at++;
    out[i] = +(at < end ? a[at] < b[at + shift] : at < otherEnd) ^ flip;
  }
}

function ofTwo(result: "boolean" | "any", run: (a: Vector, b: Vector, type: FieldType) => Vector): ScalarOverload {
  return {
    parameters: ["any", "any"],
    result,
    isSafe: () => true,
    kernel: (call) => (args) => run(args[0], args[1], call.args[0].type),
  };
}

function comparison(relation: Relation, flip: number): ScalarOverload {
  return ofTwo("boolean", (a, b, type) => new BooleanVector(relation(a, b, type, flip), eitherNull(a.nulls, b.nulls)));
}

function distinct(a: Vector, b: Vector, type: FieldType): Vector {
  const out = equalRows(a, b, type, 1);
  const nulls = eitherNull(a.nulls, b.nulls);
  if (nulls)
    for (let i = 0; i < out.length; i++) if (nulls[i] === 1) out[i] = (a.nulls?.[i] ?? 0) ^ (b.nulls?.[i] ?? 0);
  return new BooleanVector(out);
}

function nullIf(a: Vector, b: Vector, type: FieldType): Vector {
  const nulls = equalRows(a, b, type, 0);
  const [own, other] = [a.nulls, b.nulls];
  if (other) for (let i = 0; i < nulls.length; i++) nulls[i] &= other[i] ^ 1;
  if (own) for (let i = 0; i < nulls.length; i++) nulls[i] |= own[i];
  if (!nulls.includes(1)) return a;
  if (a instanceof NumberVector) return new NumberVector(a.values, nulls, a.rest);
  const rows = new Int32Array(nulls.length);
  for (let i = 0; i < rows.length; i++) rows[i] = nulls[i] === 1 ? -1 : i;
  return a.take(rows);
}

function extreme(beats: Relation): ScalarOverload {
  const better = (best: Vector, next: Vector, type: FieldType): Vector => {
    const wins = beats(next, best, type, 0);
    const rows = new Int32Array(wins.length);
    for (let i = 0; i < rows.length; i++)
      rows[i] = i + (best.nulls?.[i] || (wins[i] && !next.nulls?.[i]) ? rows.length : 0);
    return concatVectors([best, next]).take(rows);
  };
  return {
    parameters: ["any"],
    variadic: true,
    result: "any",
    takesNulls: true,
    isSafe: () => true,
    kernel: (call) => (args) => args.reduce((best, next) => better(best, next, call.type)),
  };
}

/** The literals go into a hash table, and are never made vectors: there may be 100,000 of them. */
function among(call: Call, [subject, ...options]: readonly Evaluate[]): Evaluate {
  const { type } = call.args[0];
  const constants = call.args.slice(1).map(constantOf);
  const computed = options.filter((_, i) => constants[i] === undefined);
  const values = constants.filter((value) => value !== undefined && value !== null);
  const table = new KeyTable([type]);
  table.insert([vectorOf(type, values.length, (i) => values[i])], values.length);
  const hasNull = constants.includes(null);
  return (batch) => {
    const { count } = batch;
    const vector = subject(batch);
    const keys = table.find([vector], count);
    const found = new Uint8Array(count);
    for (let i = 0; i < count; i++) found[i] = +(keys[i] >= 0);
    let unknown: Nulls = hasNull ? new Uint8Array(count).fill(1) : null;
    for (const option of computed) {
      const other = option(batch);
      const equal = equalRows(vector, other, type, 0);
      for (let i = 0; i < count; i++) if (!other.nulls?.[i]) found[i] |= equal[i];
      unknown = eitherNull(unknown, other.nulls);
    }
    return new BooleanVector(found, eitherNull(vector.nulls, unknown?.map((flag, i) => flag & (found[i] ^ 1)) ?? null));
  };
}

const IN: LazyOverload = { parameters: ["any", "any"], variadic: true, result: "boolean", combine: among };
const DISTINCT: ScalarOverload = { ...ofTwo("boolean", distinct), takesNulls: true };
const NULL_IF: ScalarOverload = { ...ofTwo("any", nullIf), takesNulls: true };

export const COMPARISONS: readonly ScalarEntry[] = [
  entry(
    "=",
    "Equal. NaN equals itself, and geometries are equal if their WKB is.",
    ["2 = 2.0", "true"],
    comparison(equalRows, 0),
  ),
  entry("<>, !=", "Not equal.", ["'a' <> 'A'", "true"], comparison(equalRows, 1)),
  entry(
    "<",
    "Less. Text compares by code point, and NaN is above every number.",
    ["'Z' < 'a'", "true"],
    comparison(lessRows, 0),
  ),
  entry("<=", "Less or equal.", ["2 <= 2", "true"], comparison(greaterRows, 1)),
  entry(">", "Greater.", ["interval '25 hours' > interval '1 day'", "true"], comparison(greaterRows, 0)),
  entry(">=", "Greater or equal.", ["1 >= 2", "false"], comparison(lessRows, 1)),
  entry(
    "is distinct from",
    "Not equal, where a null is a value like any other.",
    ["1 is distinct from null", "true"],
    DISTINCT,
  ),
  entry(
    "in",
    "Whether the value equals one of those listed. Null if not, and one is null.",
    ["2 in (1, 2)", "true"],
    IN,
  ),
  entry("nullif", "The first value, or null if it equals the second.", ["nullif(0, 0) is null", "true"], NULL_IF),
  entry("greatest", "The largest value that is not null.", ["greatest(1, null, 3)", "3"], extreme(greaterRows)),
  entry("least", "The smallest value that is not null.", ["least('b', 'a')", "a"], extreme(lessRows)),
];
