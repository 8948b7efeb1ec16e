import type { Reader } from "../core/advice.js";

let command: Reader | undefined;

/** The command's process calls this before it connects, since it is built on the SDK. */
export function adviseAs(reader: "command" | "script"): void {
  command = reader;
}

/** Who reads the messages of a cluster that this process has started, or has only connected to. */
export function readerOf(isLocal = false): Reader {
  return command ?? (isLocal ? "local" : "program");
}
