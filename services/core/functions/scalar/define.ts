/** How a family writes its entries, and the adapter that makes a kernel of a function of single values. */
import type { Batch } from "../../columns/batch.js";
import { vectorOf } from "../../columns/build.js";
import type { Typed, Value } from "../../columns/schema.js";
import type { Vector } from "../../columns/vector.js";
import type { Entry, Kernel, ScalarOverload, Signature } from "../entry.js";
import type { Call, Expression } from "../expression.js";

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

export type ScalarEntry = Entry<ScalarOverload | LazyOverload | MacroOverload>;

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
      for (const i of varying) values[i] = args[i].get(row);
      return takesNulls || !values.includes(null) ? apply(...values) : null;
    });
}

export function plain(
  parameters: Signature["parameters"],
  result: Signature["result"],
  apply: OfValues,
): ScalarOverload {
  return { parameters, result, kernel: (call) => perValue(call, apply) };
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
