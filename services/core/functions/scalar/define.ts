/** How a family writes its entries, and the adapter that makes a kernel of a function of single values. */

import type { Batch } from "../../columns/batch.js";
import { vectorOf } from "../../columns/build.js";
import type { Typed, Value } from "../../columns/schema.js";
import type { Vector } from "../../columns/vector.js";
import type { GeosGeometry } from "../../geometry/operations/geos-geometry.js";
import {
  defaultAt,
  type Entry,
  type Kernel,
  type ParameterList,
  type ScalarOverload,
  type Signature,
  taking,
} from "../entry.js";
import type { Call, Expression } from "../expression.js";
import { checkLength } from "./characters.js";

/** Computes an expression for the rows of a batch. */
export type Evaluate = (batch: Batch) => Vector;

/** A form such as CASE, which decides for itself which rows each of its arguments is computed for. */
export interface LazyOverload extends Signature {
  combine(call: Call, args: readonly Evaluate[]): Evaluate;
}

/** A call that stands for another expression, and so is in no plan. */
export interface MacroOverload extends Signature {
  expand(args: readonly Expression[]): Expression;
}

/** A function that GEOS computes a row at a time. Its geometries go from one such call to the next as they are. */
export interface GeosOverload extends Signature {
  operate(...values: never[]): GeosGeometry | Value;
}

/** What a call in a plan may be. */
export type PlannedOverload = ScalarOverload | LazyOverload | GeosOverload;

export type ScalarEntry = Entry<PlannedOverload | MacroOverload>;

/** It is given values of its parameters' types, and reports a bad one as a `GeoshardError`. */
export type OfValues = (...values: never[]) => Value;

/** `names` is the name and then any aliases, with commas between them. */
export function entry(
  names: string,
  description: string,
  example: ScalarEntry["example"],
  ...overloads: ScalarEntry["overloads"]
): ScalarEntry {
  const [name, ...aliases] = names.split(", ");
  return { name, aliases, description, example, overloads };
}

/** The value of a literal, or undefined for anything else. */
export function constantOf(expression: Expression): Value | undefined {
  return expression.kind === "literal" ? expression.value : undefined;
}

/** Unless it `takesNulls`, a row with a null gives a null and is not passed on. */
export function perValue(call: Call, ofValues: OfValues, takesNulls = false): Kernel {
  // The overload's parameters are the check on these values.
  const apply = ofValues as (...values: Value[]) => Value;
  const values = call.args.map((arg) => constantOf(arg) ?? null);
  const varying = [...call.args.keys()].filter((i) => call.args[i].kind !== "literal");
  return (args, count) =>
    vectorOf(call.type, count, (row) => {
      let characters = 0;
      for (const i of varying) {
        const value = args[i].get(row);
        values[i] = value;
        if (typeof value === "string") characters += value.length;
        checkLength(characters / 2);
      }
      return takesNulls || !values.includes(null) ? apply(...values) : null;
    });
}

export function plain(parameters: ParameterList, result: Signature["result"], apply: OfValues): ScalarOverload {
  const signature = { ...taking(parameters), result };
  if (!signature.defaults?.includes(null)) return { ...signature, kernel: (call) => perValue(call, apply) };
  const orNull = (...values: never[]): Value => (lacksArgument(signature, values) ? null : apply(...values));
  return { ...signature, takesNulls: true, kernel: (call) => perValue(call, orNull, true) };
}

/** Whether a null is given where that makes the result a null. */
export function lacksArgument(signature: Signature, values: readonly unknown[]): boolean {
  return values.some((value, i) => value === null && defaultAt(signature, i) !== null);
}

/** The entry of a function whose kernels give lists, of whose elements a query makes rows. */
export function rowsEntry(...parts: Parameters<typeof entry>): ScalarEntry {
  return { ...entry(...parts), givesRows: true };
}

/** A kernel for the usual batch. It gives null for one with a rare or a bad value, which `apply` then decides. */
export type FastPath = (args: readonly Vector[], count: number) => Vector | null;

export function withFastPath(
  overload: ScalarOverload,
  fastPathOf: (call: Call) => FastPath | undefined,
): ScalarOverload {
  return {
    ...overload,
    kernel(call) {
      const [fast, general] = [fastPathOf(call), overload.kernel(call)];
      return fast ? (args, count) => fast(args, count) ?? general(args, count) : general;
    },
  };
}

/** Marks an overload that no value makes fail. */
export function safe(overload: ScalarOverload): ScalarOverload {
  return { ...overload, isSafe: () => true };
}

/** A signature's `result` is given the arguments themselves, so that a type may depend on a literal. */
export function textOfConstant(argument: Typed): string | undefined {
  return "value" in argument && argument.value !== null ? String(argument.value) : undefined;
}
