import { Script } from "node:vm";

const KEY = "geoshard.stoppable";
let script: Script | undefined;

/**
 * Runs synchronous work, and gives null if it had to be stopped. That can happen anywhere, and skips `finally` blocks, so
 * the work must leave nothing half changed that outlives it.
 */
export function stoppable<T>(milliseconds: number, work: () => T): { value: T } | null {
  script ??= new Script(`globalThis[Symbol.for("${KEY}")]()`);
  Reflect.set(globalThis, Symbol.for(KEY), work);
  try {
    return { value: script.runInThisContext({ timeout: milliseconds, displayErrors: false }) };
  } catch (error) {
    if (Object(error).code === "ERR_SCRIPT_EXECUTION_TIMEOUT") return null;
    throw error;
  } finally {
    Reflect.deleteProperty(globalThis, Symbol.for(KEY));
  }
}
