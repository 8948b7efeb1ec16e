/** Lists, whose elements count from 1. */

import type { Integer } from "../../columns/calendar.js";
import { intervalSpan } from "../../columns/interval.js";
import { asBytes } from "../../columns/layouts.js";
import type { FieldType, Typed, Value } from "../../columns/schema.js";
import { BooleanVector, NumberVector } from "../../columns/vector.js";
import { refuse, usageError } from "../../errors.js";
import { listOf, membersOf } from "../../rows/nested.js";
import { elementsAt, listLengths } from "../../rows/nested-vectors.js";
import { viewOf } from "../../view.js";
import { grouped } from "../../words.js";
import type { Kernel, ScalarOverload, Signature } from "../entry.js";
import type { Call } from "../expression.js";
import { castFunction } from "../typing/casts.js";
import { elementOf, listType, typeText } from "../typing/types.js";
import { joinedBy, partsOf } from "./characters.js";
import { equalRows } from "./comparison.js";
import { entry, type OfValues, perValue, plain, rowsEntry, type ScalarEntry, safe } from "./define.js";
import { shifted } from "./intervals.js";

const MOST_ELEMENTS = 20_000_000;
const MOST_PARTS = 4_000_000;

/** A function that needs its call's types, and is given nulls. */
function typed(
  parameters: Signature["parameters"],
  result: Signature["result"],
  of: (call: Call) => OfValues,
): ScalarOverload {
  return safe({ parameters, result, takesNulls: true, kernel: (call) => perValue(call, of(call), true) });
}

const firstType = ([first]: readonly Typed[]): Typed => first;

const gathered =
  (call: Call) =>
  (...values: Value[]) =>
    listOf(elementOf(call), values);

const concatenated = (call: Call) => (a: Value, b: Value) =>
  a === null || b === null ? (a ?? b) : listOf(elementOf(call), membersOf(a, call).concat(membersOf(b, call)));

const sliced = (call: Call) => (list: Value, from: Integer | null, to: Integer | null) =>
  list === null || from === null || to === null
    ? null
    : listOf(elementOf(call), membersOf(list, call).slice(Math.max(0, Number(from) - 1), Math.max(0, Number(to))));

function joined({ args: [list] }: Call): OfValues {
  const element = elementOf(list);
  const cast =
    element.type === "boolean" ? (value: Value) => (value ? "t" : "f") : castFunction(element, { type: "string" });
  if (!cast) throw usageError(`array_to_string cannot take a list of ${typeText(element)}. Use UNNEST and string_agg.`);
  return (value: Value, between: string | null, forNull: string | null = null) => {
    if (value === null || between === null) return null;
    const parts = membersOf(value, list).flatMap((member) => (member === null ? forNull : cast(member)) ?? []);
    return joinedBy(parts.map(String), between);
  };
}

const split =
  (call: Call) =>
  (text: string | null, between: string | null, forNull: string | null = null) => {
    if (text === null) return null;
    const parts: (string | null)[] = [];
    for (const part of text === "" || between === null ? text : between === "" ? [text] : partsOf(text, between))
      if (parts.push(part === forNull ? null : part) > MOST_PARTS)
        refuse(`string_to_array would give over ${grouped(MOST_PARTS)} parts. Split a shorter text.`);
    return listOf(elementOf(call), parts);
  };

const lengths: Kernel = ([lists]) => new NumberVector(new Float64Array(listLengths(asBytes(lists))), lists.nulls);

function lengthAlong(list: Uint8Array, dimension: Integer = 1): Value {
  return (dimension === 1 && viewOf(list).getUint32(0, true)) || null;
}

/** Compares every row's first element, then every second one, and so on, for the rows that have not matched yet. */
function containing({ args: [{ type }] }: Call): Kernel {
  return ([values, vector], count) => {
    const lists = asBytes(vector);
    const sizes = listLengths(lists);
    const found = new Uint8Array(count);
    const nulls = lists.nulls?.slice() ?? new Uint8Array(count);
    let rows = Int32Array.from(sizes.keys()).filter((row) => sizes[row] > 0);
    for (let position = 0; rows.length > 0; position++) {
      const elements = elementsAt(lists, type, rows, new Int32Array(rows.length).fill(position));
      const equal = equalRows(values.take(rows), elements, type, 0);
      for (const [i, row] of rows.entries()) {
        if (elements.nulls?.[i] || values.nulls?.[row]) nulls[row] = 1;
        else if (equal[i] === 1) [found[row], nulls[row]] = [1, 0];
      }
      rows = rows.filter((row) => found[row] === 0 && sizes[row] > position + 1);
    }
    return new BooleanVector(found, nulls);
  };
}

function series(
  type: FieldType,
  start: Integer,
  stop: Integer,
  step: Integer,
  next: (last: Integer, count: number) => Integer,
): Uint8Array {
  if (step === 0 || Number.isNaN(step)) refuse("generate_series needs a step that is not zero.");
  if (!((Number(stop) - Number(start)) / Number(step) < MOST_ELEMENTS)) {
    refuse(`generate_series would give over ${grouped(MOST_ELEMENTS)} values. Cross join two shorter series.`);
  }
  const values: Integer[] = [];
  for (let value = start; step > 0 ? value <= stop : value >= stop; value = next(value, values.length))
    values.push(value);
  return listOf({ type }, values);
}

function integerSeries(type: FieldType): ScalarOverload[] {
  const apply = (start: Integer, stop: Integer, step: Integer = 1): Uint8Array =>
    series(type, start, stop, step, (last) => {
      const near = Number(last) + Number(step);
      return Number.isSafeInteger(near) && typeof last === "number" && typeof step === "number"
        ? near
        : BigInt(last) + BigInt(step);
    });
  return [2, 3].map((count) => plain(new Array<FieldType>(count).fill(type), () => listType({ type }), apply));
}

/** Values are cut to 15 digits, so that steps of 0.1 land where decimals would. */
function decimalSeries(start: number, stop: number, step = 1): Uint8Array {
  const scale =
    10 ** Math.max(0, 14 - Math.ceil(Math.log10(Math.max(Math.abs(start), Math.abs(stop), Math.abs(step)))));
  return series("double", start, stop, step, (_, count) => Math.round((start + count * step) * scale) / scale + 0);
}

function timeSeries(start: Integer, stop: Integer, step: Uint8Array): Uint8Array {
  const span = intervalSpan(viewOf(step), 0);
  return series("timestamp", start, stop, span, (last) => {
    const next = shifted(last, step, 1);
    return (span > 0 ? next > last : next < last) ? next : refuse("generate_series needs a step that goes one way.");
  });
}

const decimals = (): Typed => listType({ type: "double", decimal: true });
const texts = (): Typed => listType({ type: "string" });

export const LISTS: readonly ScalarEntry[] = [
  entry(
    "list",
    "Makes a list, written `ARRAY[...]`.",
    ["array[1, 2, null]", "{1,2,NULL}"],
    { ...typed(["any"], ([first]) => listType(first), gathered), variadic: true },
    typed([], () => listType({ type: "null" }), gathered),
  ),
  entry(
    "slice",
    "The elements from one position to another, written `list[a:b]`.",
    ["(array[1, 2, 3])[2:3]", "{2,3}"],
    typed(["list", "int64", "int64"], firstType, sliced),
  ),
  entry(
    "array_cat",
    "Joins two lists. `||` does too, and also adds one element at either end.",
    ["array[1] || array[2] || 3", "{1,2,3}"],
    typed(["list", "list"], firstType, concatenated),
  ),
  entry(
    "cardinality",
    "The number of elements.",
    ["cardinality(array[4, 5])", "2"],
    safe({ parameters: ["list"], result: "int32", kernel: () => lengths }),
  ),
  entry(
    "array_length",
    "The same, but null for an empty list. The dimension is 1.",
    ["array_length(array[4, 5], 1)", "2"],
    safe(plain(["list", "int64"], "int32", lengthAlong)),
    safe(plain(["list"], "int32", lengthAlong)),
  ),
  entry(
    "= any",
    "Whether the value equals some element.",
    ["2 = any(array[1, 2])", "true"],
    safe({ parameters: ["any", "list"], result: "boolean", takesNulls: true, kernel: containing }),
  ),
  entry(
    "array_to_string",
    "The elements with a text between them. Nulls are skipped, or written as the third argument.",
    ["array_to_string(array[1, null, 3], '-')", "1-3"],
    typed(["list", "string"], "string", joined),
    typed(["list", "string", "string"], "string", joined),
  ),
  entry(
    "string_to_array",
    "The parts of a text between separators. One that equals the third argument is null.",
    ["string_to_array('a,b', ',')", "{a,b}"],
    typed(["string", "string"], texts, split),
    typed(["string", "string", "string"], texts, split),
  ),
  rowsEntry(
    "unnest",
    "A row for each element. In `FROM` it takes several lists, side by side.",
    ["unnest(array[4, 5])", "4, 5"],
    {
      parameters: ["list"],
      result: firstType,
      expand: ([list]) => list,
    },
  ),
  rowsEntry(
    "generate_series",
    "The values from a start to a stop by a step, as rows.",
    ["select sum(n) from generate_series(1, 10, 3) as t(n)", "22"],
    ...integerSeries("int32"),
    ...integerSeries("int64"),
    plain(["double", "double"], decimals, decimalSeries),
    plain(["double", "double", "double"], decimals, decimalSeries),
    plain(["timestamp", "timestamp", "interval"], () => listType({ type: "timestamp" }), timeSeries),
  ),
];
