/** Files on web servers, read by ranges. */
import { setTimeout } from "node:timers/promises";
import { GeoshardError, messageOf } from "../../errors.js";
import { type ByteSource, changedInput } from "../byte-source.js";
import { parseUrl } from "./url.js";

/** One version of a file, at the URL that its redirects led to. */
export interface Remote {
  readonly url: string;
  readonly bytes: number;
  /** Its ETag, or else its time of change, or empty. */
  readonly version: string;
}

const TRIES = 4;
const MOST_REDIRECTS = 10;
/** For an answer to start, and for each next part of it. */
const PATIENCE_MS = 60_000;

interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: AsyncIterable<Uint8Array>;
  cancel(): void;
}

class Unreachable extends GeoshardError {
  constructor(name: string, cause: unknown) {
    const reason = messageOf(cause instanceof Error && cause.cause ? cause.cause : cause);
    super("bad-input", `Cannot fetch ${name}: ${reason.slice(0, 200).replace(/\.$/, "")}.`);
  }
}

/** It follows no redirect, as each must be checked. */
async function request(url: string, name: string, range: string, signal?: AbortSignal): Promise<Answer> {
  const abort = new AbortController();
  const timer = globalThis
    .setTimeout(() => abort.abort(new Error("the server stopped answering")), PATIENCE_MS)
    .unref();
  const cancel = (): void => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", cancel);
    abort.abort();
  };
  const fail = (error: unknown): never => {
    cancel();
    signal?.throwIfAborted();
    throw new Unreachable(name, error);
  };
  signal?.addEventListener("abort", cancel);
  const headers = {
    ...(range && { range: `bytes=${range}` }),
    "accept-encoding": "identity",
    "user-agent": "geoshard",
  };
  const response = await fetch(url, { headers, redirect: "manual", signal: abort.signal }).catch(fail);
  if (response.status >= 500 || response.status === 429) fail(`the server answered ${response.status}`);
  async function* body(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of response.body ?? []) {
        yield chunk;
        timer.refresh();
      }
    } catch (error) {
      fail(error);
    } finally {
      cancel();
    }
  }
  return { status: response.status, headers: response.headers, body: body(), cancel };
}

async function retried<T>(work: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Unreachable) || tries === TRIES) throw error;
      await setTimeout(50 * 2 ** tries);
    }
  }
}

function refusal(name: string, status: number): GeoshardError {
  const code =
    status === 404 || status === 410 ? "not-found" : status === 401 || status === 403 ? "forbidden" : "bad-input";
  return new GeoshardError(code, `Cannot fetch ${name}: the server answered ${status}.`);
}

/** Undefined unless the answer is a range of the file's own bytes. */
function rangeOf({ status, headers }: Answer): { start: number; bytes: number; version: string } | undefined {
  const [, start, bytes] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
  if (status !== 206 || !bytes || (headers.get("content-encoding") ?? "identity") !== "identity") return undefined;
  return {
    start: Number(start),
    bytes: Number(bytes),
    version: headers.get("etag") ?? headers.get("last-modified") ?? "",
  };
}

/** Where the file can be read by ranges, or else its bytes. `check` throws for a URL that may not be fetched. */
export async function findRemote(
  first: URL,
  name: string,
  check: (url: URL) => void,
  signal: AbortSignal,
): Promise<Remote | AsyncIterable<Uint8Array>> {
  let [url, range] = [first, "0-0"];
  for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
    check(url);
    const answer = await retried(() => request(url.href, name, range, signal));
    if (answer.status === 200) return answer.body;
    answer.cancel();
    const [found, location] = [rangeOf(answer), answer.headers.get("location")];
    if (found) return { url: url.href, bytes: found.bytes, version: found.version };
    if (range && (answer.status === 206 || answer.status === 416)) range = "";
    else if (answer.status < 300 || answer.status >= 400 || !location || !URL.canParse(location, url.href))
      throw refusal(name, answer.status);
    else {
      const next = parseUrl(new URL(location, url).href);
      if (next.protocol !== "https:" && next.protocol !== url.protocol) {
        throw new GeoshardError(
          "forbidden",
          `${name} redirects from ${url.protocol} to ${next.protocol}, which is not followed.`,
        );
      }
      url = next;
    }
  }
  throw new GeoshardError("bad-input", `Cannot fetch ${name}: it redirects more than ${MOST_REDIRECTS} times.`);
}

export function openRemote({ url, bytes: size, version }: Remote, name: string): ByteSource {
  async function readRange(start: number, end: number): Promise<Buffer> {
    const answer = await request(url, name, `${start}-${end - 1}`);
    const found = rangeOf(answer);
    if (found?.start !== start || found.bytes !== size || found.version !== version) {
      answer.cancel();
      if (answer.status >= 400 && answer.status !== 416) throw refusal(name, answer.status);
      throw changedInput(name);
    }
    const bytes = Buffer.allocUnsafeSlow(end - start);
    let at = 0;
    for await (const chunk of answer.body) {
      if (at + chunk.length > bytes.length) throw new Unreachable(name, "the server sent more than was asked for");
      bytes.set(chunk, at);
      at += chunk.length;
    }
    if (at < bytes.length) throw new Unreachable(name, "the server sent less than was asked for");
    return bytes;
  }
  return {
    name,
    size,
    version: version ? [url, size, version].join("\0") : undefined,
    read: async (start, end) =>
      start < Math.min(end, size) ? retried(() => readRange(start, Math.min(end, size))) : Buffer.alloc(0),
    close: async () => {},
  };
}
