import { GeoshardError, messageOf, systemCode } from "../../errors.js";
import { mostUnpacked } from "../contract/limits.js";

/** Throws the cause, for `unreadable` to word. */
export function check(holds: unknown, cause: string): asserts holds {
  if (!holds) throw new Error(cause);
}

export function checkExpansion(packed: number, unpacked: number): void {
  check(unpacked >= 0 && unpacked <= mostUnpacked(packed), `${packed} bytes claim to unpack to ${unpacked}`);
}

/** Decoders fail on damaged bytes with errors of any class. Failures of I/O are already worded, and pass. */
export function unreadable(file: string, format: string, error: unknown): unknown {
  if (error instanceof GeoshardError || systemCode(error)) return error;
  const cause = messageOf(error).replace(/\p{Cc}+/gu, " ");
  const message = `${file} cannot be read as ${format}: ${cause.slice(0, 200)}. Copy or export it again.`;
  return new GeoshardError("bad-input", message, { cause: error });
}
