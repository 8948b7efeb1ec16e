/** The aggregate functions as a plan sees them: their types, and the state that crosses the shuffle. */
import type { Field, FieldType } from "../columns/schema.js";
import type { Aggregation } from "./tree.js";

export const AGGREGATE_NAMES: readonly string[] = [
  "count",
  "sum",
  "avg",
  "min",
  "max",
  "st_extent",
  "st_collect",
  "st_makeline",
  "st_union",
];

const INTEGERS: readonly FieldType[] = ["null", "int32", "int64"];
const NUMBERS: readonly FieldType[] = [...INTEGERS, "float", "double"];
const ORDERED: readonly FieldType[] = [...NUMBERS, "boolean", "string", "bytes", "date", "timestamp"];

/** The type of the result, or undefined where the argument does not fit. A null argument stands for `*`. */
export function aggregateType(name: string, argument: FieldType | null): FieldType | undefined {
  if (name === "count") return "int64";
  if (argument === null || !AGGREGATE_NAMES.includes(name)) return undefined;
  if (name === "min" || name === "max") return ORDERED.includes(argument) ? argument : undefined;
  if (name === "sum" && INTEGERS.includes(argument)) return "int64";
  if (name === "sum" || name === "avg") return NUMBERS.includes(argument) ? "double" : undefined;
  return argument === "geometry" || argument === "null" ? "geometry" : undefined;
}

/** Whether the state is the distinct values themselves. Repeats change no extreme, and lists drop theirs at the end. */
export function keepsDistinctValues({ distinct, function: name }: Aggregation): boolean {
  return distinct && (name === "count" || name === "sum" || name === "avg");
}

/** The state columns of the partial step. A group may have many rows of state, and a state of nulls adds nothing. */
export function partialFields(aggregation: Aggregation): Field[] {
  return Object.entries(stateOf(aggregation)).map(([part, type]) => ({ name: `\0${aggregation.name}\0${part}`, type }));
}

function stateOf(aggregation: Aggregation): Record<string, FieldType> {
  const value = aggregation.argument?.type ?? "null";
  if (keepsDistinctValues(aggregation)) return { value };
  switch (aggregation.function) {
    case "count":
      return { count: "int64" };
    case "sum":
    case "avg":
      return { count: "int64", high: "double", low: "double", rest: "string" };
    case "min":
    case "max":
      return { value };
    case "st_extent":
      return { minX: "double", minY: "double", maxX: "double", maxY: "double" };
    default:
      return { order: "bytes", value: "geometry" };
  }
}
