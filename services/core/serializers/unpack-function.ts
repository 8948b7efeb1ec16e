/** Makes a packed function callable again, on an executor. */

import { evaluate } from "../code/evaluate.js";
import { importFunction, type UserFunction } from "../code/modules.js";
import { usageError } from "../errors.js";
import type { PackedFunction } from "./pack-function.js";
import type { Serializers } from "./registry.js";

/** `broadcast` gives the deserialized value of a broadcast. It is called here, for each one that the captures hold. */
export async function unpackFunction(
  packed: PackedFunction,
  serializers: Serializers,
  broadcast: (name: string) => unknown,
): Promise<{ fn: UserFunction; captures: unknown }> {
  if (!packed.module === !packed.source)
    throw usageError("A function needs either its source or a module, and not both.");
  const fn = packed.module
    ? await importFunction(packed.module, packed.export || "default")
    : evaluate(packed.source, serializers.scope(), "inline-function");
  if (typeof fn !== "function") throw usageError("The source of a function must be a function expression.");
  const captures = packed.captures.length === 0 ? {} : serializers.deserialize(packed.captures, broadcast);
  return { fn: fn as UserFunction, captures };
}
