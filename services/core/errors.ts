/** Why something failed. It decides the gRPC status, the exit status and whether a retry can help. */
export type ErrorCode =
  | "usage"
  | "bad-input"
  | "not-found"
  | "already-exists"
  | "conflict"
  | "damaged"
  | "cancelled"
  | "deadline"
  | "unavailable"
  | "exhausted"
  | "unauthenticated"
  | "forbidden"
  | "user-code"
  | "internal";

/** A failure whose message is meant for the user: what happened, where, and what to do next. */
export class GeoshardError extends Error {
  override name = "GeoshardError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function usageError(message: string): GeoshardError {
  return new GeoshardError("usage", message);
}

/** Fails the job over a value that a row holds. */
export function refuse(message: string): never {
  throw new GeoshardError("bad-input", message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a failed system call, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && "syscall" in error && "code" in error ? String(error.code) : undefined;
}

export function asGeoshardError(error: unknown): GeoshardError {
  if (error instanceof GeoshardError) return error;
  if (/^(Invalid (string|array) length|Cannot create a string longer)/.test(messageOf(error)))
    return new GeoshardError("exhausted", "A value is too large. Compute a smaller one.", { cause: error });
  const system = systemCode(error);
  const code = system === "ENOSPC" || system === "EDQUOT" ? "exhausted" : "internal";
  return new GeoshardError(code, messageOf(error), { cause: error });
}

/** The connection failed, as opposed to the peer saying no. Another try may work. */
export class Disconnected extends GeoshardError {}

/** How the driver says that an upload must be sent again. */
export const UPLOAD_GONE = "is no longer on the driver";

/** Buckets could not be fetched. The driver answers by running the tasks that made them again. */
export class Unreachable extends GeoshardError {
  constructor(
    readonly address: string,
    cause: string,
  ) {
    super("unavailable", cause);
  }
}
