import type { FieldType, Value } from "../columns/schema.js";

/** One overload of a scalar function. The binder casts each argument to its parameter's type. */
export interface ScalarFunction {
  /** In lower case. */
  readonly name: string;
  readonly parameters: readonly FieldType[];
  readonly result: FieldType;
  /** Loads what the function needs, such as GEOS. */
  readonly prepare?: () => Promise<void>;
  /**
   * Makes the function for one place in one expression, so that it may keep state between rows. `constant` says which
   * arguments are the same for every row. It is never given a null: then the result is null. The bytes that it returns
   * must stay as they are. It reports a bad value as a `GeoshardError`.
   */
  readonly create: (constant: readonly boolean[]) => (...args: never[]) => Value;
}
