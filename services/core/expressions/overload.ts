import type { FieldType, Value } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";
import type { ScalarFunction } from "./function.js";

/** An overload that keeps no state between rows. */
export function pure(
  name: string,
  parameters: readonly FieldType[],
  result: FieldType,
  apply: (...args: never[]) => Value,
): ScalarFunction {
  return { name, parameters, result, create: () => apply };
}

/** Fails the job over a value that a row holds. */
export function refuse(message: string): never {
  throw new GeoshardError("bad-input", message);
}
