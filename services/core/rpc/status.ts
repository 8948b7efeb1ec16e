/** Errors as they cross gRPC, in both directions. */
import { Metadata, type StatusObject, status } from "@grpc/grpc-js";
import { asGeoshardError, Disconnected, type ErrorCode, GeoshardError } from "../errors.js";

const TRAILER = "geoshard-code";

/** A status travels percent-encoded in a header, and by default a client takes 8 KiB of headers. */
const MOST_ENCODED_BYTES = 7000;
const ELLIPSIS = " … ";

const STATUS: Record<ErrorCode, status> = {
  usage: status.INVALID_ARGUMENT,
  "bad-input": status.FAILED_PRECONDITION,
  "not-found": status.NOT_FOUND,
  "already-exists": status.ALREADY_EXISTS,
  conflict: status.ABORTED,
  damaged: status.DATA_LOSS,
  cancelled: status.CANCELLED,
  deadline: status.DEADLINE_EXCEEDED,
  unavailable: status.UNAVAILABLE,
  exhausted: status.RESOURCE_EXHAUSTED,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  "user-code": status.FAILED_PRECONDITION,
  internal: status.INTERNAL,
};

export function errorCode(text: string): ErrorCode {
  return Object.hasOwn(STATUS, text) ? (text as ErrorCode) : "internal";
}

export function toStatus(error: unknown): StatusObject {
  const { code, message } = asGeoshardError(error);
  const metadata = new Metadata();
  metadata.set(TRAILER, code);
  return { code: STATUS[code], details: fitted(message), metadata };
}

/** Takes the middle out of a long message, since its start says what happened and its end what to do. */
function fitted(message: string): string {
  // Through UTF-8 and back, as grpc-js throws on half a surrogate pair.
  const whole = (text: string): string => Buffer.from(text).toString();
  let text = whole(message.slice(0, MOST_ENCODED_BYTES + 1));
  for (let kept = Math.min(message.length, MOST_ENCODED_BYTES); encodeURI(text).length > MOST_ENCODED_BYTES; ) {
    kept = Math.floor(kept * 0.9);
    text = whole(message.slice(0, kept - (kept >> 3)) + ELLIPSIS + message.slice(-(kept >> 3)));
  }
  return text;
}

/** The error of a failed call to `peer`, which is worded for a message: "the driver at HOST:PORT". */
export function fromStatus(error: unknown, peer: string): GeoshardError {
  if (!(error instanceof Error && "details" in error && "metadata" in error)) return asGeoshardError(error);
  const failure = error as Error & StatusObject;
  const [named] = failure.metadata.get(TRAILER);
  if (named !== undefined) return new GeoshardError(errorCode(String(named)), failure.details);
  if (failure.code === status.DEADLINE_EXCEEDED) return new GeoshardError("deadline", "The deadline passed.");
  if (failure.code === status.RESOURCE_EXHAUSTED) return new GeoshardError("exhausted", failure.details);
  const cause = /ECONNREFUSED/.test(failure.details)
    ? "the connection was refused"
    : failure.details.replace(/\.$/, "");
  return new Disconnected("unavailable", `Cannot reach ${peer}: ${cause}. Is it running, and do you agree on TLS?`, {
    cause: error,
  });
}
