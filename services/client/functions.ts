/** Makes the plan step that runs a user's function. The closure check happens here, before anything is sent. */

import { Encoder, Encoders } from "../core/encoders/encoder.js";
import { usageError } from "../core/errors.js";
import type * as wire from "../core/rpc/generated/index.js";
import { type ApplyKind, applyKinds, encodeFields, methodOf } from "../core/rpc/wire.js";
import { packFunction } from "../core/serializers/pack-function.js";
import type { Recipe } from "./actions.js";
import { checkOptions, RUN_OPTIONS, whole } from "./arguments.js";
import type { ModuleExport } from "./types.js";

type Code = ((...args: never[]) => unknown) | ModuleExport;

interface Options {
  readonly captures?: unknown;
  readonly encoder?: unknown;
  readonly partitions?: number;
  readonly partitioner?: Code;
}

/** The options of each kind, beside `captures`. */
const OPTIONS: Record<ApplyKind, readonly string[]> = {
  map: ["encoder"],
  "flat-map": ["encoder"],
  "map-partitions": ["encoder"],
  filter: [],
  "partition-by": ["partitions", "partitioner"],
  "for-each": RUN_OPTIONS,
  reduce: RUN_OPTIONS,
};

export function applied(recipe: Recipe, kind: ApplyKind, code: Code, options: Options): Recipe {
  const method = methodOf(kind);
  if (options instanceof Encoder) throw usageError(`Give ${method}() its encoder as { encoder }.`);
  checkOptions(options, ["captures", ...OPTIONS[kind]], method);
  const { captures, encoder = Encoders.opaque(), partitioner, partitions } = options;
  if (!(encoder instanceof Encoder))
    throw usageError("The encoder must come from Encoders, such as Encoders.double().");
  const pack = (fn: Code): wire.FunctionInit => {
    const { broadcasts, ...packed } = packFunction(fn, captures, recipe.serializers, method);
    return {
      ...packed,
      serializers: recipe.serializers.describe(),
      broadcasts: broadcasts.map(({ name, bytes }) => ({ name, value: bytes })),
    };
  };
  const apply: wire.ApplyInit = {
    kind: applyKinds.encode(kind),
    function: pack(code),
    partitioner: partitioner && pack(partitioner),
    partitions: whole(partitions, "partitions"),
    fields: encodeFields(encoder.fields),
    outputBare: encoder.bare,
  };
  const keepsRows = kind === "filter" || kind === "partition-by";
  return {
    ...recipe,
    effects: recipe.effects || kind === "for-each",
    bare: keepsRows ? recipe.bare : () => encoder.bare,
    plan: () => ({ apply: { ...apply, input: recipe.plan(), inputBare: recipe.bare() } }),
  };
}
