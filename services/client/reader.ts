import type { Reader } from "../core/advice.js";

let isCommand = false;

/** The command's process calls this, since it is built on the SDK. */
export function adviseInFlags(): void {
  isCommand = true;
}

/** Who reads the messages of a cluster that this process has started, or has only connected to. */
export function readerOf(isLocal = false): Reader {
  return isCommand ? "command" : isLocal ? "local" : "program";
}
