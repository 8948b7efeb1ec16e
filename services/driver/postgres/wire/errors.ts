/** Errors as PostgreSQL reports them: with a SQLSTATE, and the place in the statement. */
import { adviceFor } from "../../../core/advice.js";
import { asGeoshardError, type ErrorCode } from "../../../core/errors.js";
import { PlacedError } from "../../sql/parse/text.js";

export class PgError extends Error {
  constructor(
    readonly state: string,
    message: string,
    /** In the text that the client sent, in UTF-16 units from 0. */
    readonly start?: number,
  ) {
    super(message);
  }
}

/** It ends the connection. */
export class FatalError extends PgError {}

export function violation(message: string): FatalError {
  return new FatalError("08P01", message);
}

export function unsupported(message: string): PgError {
  return new PgError("0A000", message);
}

const STATES: Record<ErrorCode, string> = {
  usage: "42000",
  "bad-input": "22000",
  "not-found": "42704",
  "already-exists": "42P07",
  conflict: "40003",
  damaged: "XX001",
  cancelled: "57014",
  deadline: "57014",
  unavailable: "57P03",
  exhausted: "53000",
  unauthenticated: "28P01",
  forbidden: "42501",
  "user-code": "38000",
  internal: "XX000",
};

/** Clients act on these, which geoshard's own codes do not tell apart. */
const FINER_STATES: readonly (readonly [RegExp, string])[] = [
  [/^Cannot read the SQL/, "42601"],
  [/^There is no (table|dataset|stored dataset|schema) /, "42P01"],
  [/^There is no column /, "42703"],
  [/^There is no function /, "42883"],
  [/^The column .* is ambiguous/, "42702"],
  [/^[^"]*\bnot supported\b/, "0A000"],
  [/^Division by zero/i, "22012"],
];

/** `offset` is where the text that failed starts in what the client sent. */
export function asPgError(error: unknown, offset = 0): PgError {
  if (error instanceof PgError) return error;
  // It has been through a job.
  if (error instanceof Error && error.cause instanceof PgError) return error.cause;
  const { code, message } = asGeoshardError(error instanceof PlacedError ? error.cause : error);
  const state = FINER_STATES.find(([pattern]) => pattern.test(message))?.[1] ?? STATES[code];
  return new PgError(state, adviceFor("sql", message), error instanceof PlacedError ? error.start + offset : undefined);
}
