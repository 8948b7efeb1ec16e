/** Makes a user's function and its captures ready to send, on the client. */

import { portableFunction } from "../code/closure.js";
import { resolveModule } from "../code/modules.js";
import { usageError } from "../errors.js";
import type { Broadcast } from "./broadcast.js";
import type { Serializers } from "./registry.js";

/** A function that executors import, so that it can use libraries. `export` is "default" if left out. */
export interface ModuleExport {
  module: string | URL;
  export?: string;
}

/** Either `source` is set, or `module` and `export` are. */
export interface PackedFunction {
  source: string;
  module: string;
  export: string;
  captures: Uint8Array;
}

const AS_MODULE = 'a module export: { module: "./job.js", export: "name" }';

/** `method` is the SDK method that was given the function, for messages. */
export function packFunction(
  // biome-ignore lint/complexity/noBannedTypes: any function will do, since it is not called here
  fn: Function | ModuleExport,
  captures: unknown,
  serializers: Serializers,
  method: string,
): PackedFunction & { broadcasts: Broadcast<unknown>[] } {
  const code = { source: "", module: "", export: "" };
  if (typeof fn === "function") {
    code.source = portableFunction(fn, { subject: `The function given to ${method}`, scope: serializers.scope(), fix });
  } else if (typeof fn === "object" && fn !== null && "module" in fn && typeof (fn.export ?? "") === "string") {
    code.module = resolveModule(fn.module);
    code.export = fn.export || "default";
  } else throw usageError(`${method} needs a function or ${AS_MODULE}.`);
  const broadcasts = new Map<string, Broadcast<unknown>>();
  const bytes = serializers.serialize(captures === undefined ? {} : captures, "captures", broadcasts);
  return { ...code, captures: bytes, broadcasts: [...broadcasts.values()] };
}

function fix(variable?: string): string {
  if (variable === undefined) return `If it needs a library or its own module, use ${AS_MODULE}.`;
  const field = variable.slice(variable.indexOf(".") + 1);
  const entry = field === variable ? field : `${field}: ${variable}`;
  const capture = `Pass it in { captures: { ${entry} } } and take { ${field} } as the function's last parameter.`;
  return `${capture} If it is a class, register it. If it is a function or a library, use ${AS_MODULE}.`;
}
