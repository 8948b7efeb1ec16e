/** Who may call what. Clients and executors have separate tokens, and a client's may be read-only. */
import { createHash, timingSafeEqual } from "node:crypto";
import { isIPv4 } from "node:net";
import { GeoshardError, usageError } from "./errors.js";
import type { Role, Settings } from "./settings.js";

type Tokens = Pick<Settings, "token" | "readToken" | "executorToken">;

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

/** Refuses settings that would leave a door open by accident. */
export function checkExposure(role: Role, { host, insecure, token, readToken, executorToken }: Settings): void {
  const given = [token, readToken, executorToken].filter(Boolean);
  if (new Set(given).size < given.length)
    throw usageError("--token, --read-token and --executor-token must all differ.");
  if (role === "driver" && (token || readToken) && !executorToken) {
    throw usageError(
      "A driver with a token for clients needs --executor-token too, or anyone could join as an executor.",
    );
  }
  if (isLoopback(host) || insecure || (executorToken && (role === "executor" || token || readToken))) return;
  const needed = role === "driver" ? "--token and --executor-token" : "--executor-token";
  throw usageError(
    `Listening on ${host} would let anyone on the network in. Give ${needed}, or --insecure if you mean it.`,
  );
}

/** Throws unless the caller may write. `what` is such as "drop a dataset". */
export function checkMayWrite(mayWrite: boolean, what: string): void {
  if (!mayWrite) throw new GeoshardError("forbidden", `A read-only token cannot ${what}.`);
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

/** Judges the value of an `authorization` header. */
export class Access {
  private readonly digests: Record<keyof Tokens, Buffer | null>;

  constructor({ token, readToken, executorToken }: Tokens) {
    const of = (one: string): Buffer | null => (one ? digest(one) : null);
    this.digests = { token: of(token), readToken: of(readToken), executorToken: of(executorToken) };
  }

  /** Where a kind of caller has no token set, everyone is let in as one. */
  client(header: string): "write" | "read" | null {
    const { token, readToken } = this.digests;
    if (!token && !readToken) return "write";
    const [writes, reads] = matches(header, token, readToken);
    return writes ? "write" : reads ? "read" : null;
  }

  executor(header: string): boolean {
    return !this.digests.executorToken || matches(header, this.digests.executorToken)[0];
  }
}

/** Digests have one length, so the comparison takes the same time whatever was sent. */
function matches(header: string, ...digests: (Buffer | null)[]): boolean[] {
  const sent = digest(/^bearer +(.*)$/i.exec(header)?.[1] ?? "");
  return digests.map((expected) => expected !== null && timingSafeEqual(sent, expected));
}
