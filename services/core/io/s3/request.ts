/**
 * This thread's S3 client, and what becomes of a request that fails. The retries are made here and not by the SDK,
 * which repeats neither a body that breaks nor a 409, and does not tell whether an earlier try may have taken effect.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { S3 } from "@aws-sdk/client-s3";
import { type ErrorCode, GeoshardError, messageOf } from "../../errors.js";
import { type Place, urlOf } from "./url.js";

const DEFAULT_ATTEMPTS = 7;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
const NODE_WARNING = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";
const PASSING = ["ConditionalRequestConflict", "OperationAborted", "RequestTimeout", "InternalError", "SlowDown"];
const BAD_TOKEN = ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"];
const WRONG_REGION = ["PermanentRedirect", "AuthorizationHeaderMalformed", "IllegalLocationConstraintException"];

let client: Promise<S3> | undefined;

async function connect(): Promise<S3> {
  const { S3 } = await import("@aws-sdk/client-s3");
  const { env } = process;
  const given = env[NODE_WARNING];
  // Every thread would print a paragraph about releases of the SDK that are not the one in use.
  env[NODE_WARNING] ??= "true";
  try {
    return new S3({
      forcePathStyle: Boolean(env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL),
      maxAttempts: 1,
      // Many compatible servers lack the newer checksums. The signature covers a body's SHA-256.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      expectContinueHeader: false,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 30_000 },
    });
  } finally {
    if (given === undefined) delete env[NODE_WARNING];
  }
}

interface Failure extends Error {
  readonly code?: string;
  readonly $metadata?: { readonly httpStatusCode?: number; readonly clockSkewCorrected?: boolean };
}

function failureOf(error: unknown): Failure {
  return error instanceof Error ? error : new Error(messageOf(error));
}

/** The HTTP status of the server's refusal, or 0. */
export function statusOf(error: unknown): number {
  return failureOf(error).$metadata?.httpStatusCode ?? 0;
}

export function isMissingKey(error: unknown): boolean {
  return statusOf(error) === 404 && failureOf(error).name !== "NoSuchBucket";
}

/** A body that ends early. It is retried like a connection that was reset. */
export function cutShort(): Error {
  return Object.assign(new Error("The answer was cut short."), { code: "ECONNRESET" });
}

function isPassing(error: unknown): boolean {
  const { name, code = "", $metadata } = failureOf(error);
  const status = statusOf(error);
  if (name === "TimeoutError" || PASSING.includes(name) || $metadata?.clockSkewCorrected) return true;
  if (/^(E(CONN\w+|PIPE|TIMEDOUT|AI_AGAIN|NOTFOUND|\w+UNREACH)|ERR_STREAM_PREMATURE_CLOSE)$/.test(code)) return true;
  return status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 507);
}

/** Runs `attempt` until it succeeds or cannot. A write that fails as "forbidden" or "exhausted" has had no effect. */
export async function request<T>(
  verb: "read" | "list" | "write" | "remove",
  place: Place,
  attempt: (s3: S3, object: { Bucket: string; Key: string }) => Promise<T>,
): Promise<T> {
  client ??= connect();
  const s3 = await client;
  const most = Number(process.env.AWS_MAX_ATTEMPTS) || DEFAULT_ATTEMPTS;
  for (let tries = 1; ; tries++) {
    try {
      return await attempt(s3, { Bucket: place.bucket, Key: place.key });
    } catch (error) {
      if (error instanceof GeoshardError) throw error;
      if (tries >= most || !isPassing(error)) {
        const [code, cause] = explain(error, place, tries);
        const inDoubt = verb === "write" && tries > 1;
        throw new GeoshardError(inDoubt ? "unavailable" : code, `Cannot ${verb} ${urlOf(place)}: ${cause}`);
      }
    }
    await sleep(Math.min(FIRST_PAUSE_MS * 2 ** (tries - 1), LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2));
  }
}

/** A server's own words can quote the request with its key and token, so only its code is passed on, and no cause. */
function explain(error: unknown, { bucket }: Place, tries: number): [ErrorCode, string] {
  const { name, code, message } = failureOf(error);
  const status = statusOf(error);
  const what = status > 0 ? `${status} ${name.slice(0, 64)}` : (code ?? name);
  if (name === "NoSuchBucket")
    return ["bad-input", `there is no bucket "${bucket}". Create it, or check its name and AWS_ENDPOINT_URL.`];
  if (name === "CredentialsProviderError")
    return ["forbidden", "no credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."];
  if (message.includes("Region is missing")) return ["bad-input", "no region is set. Set AWS_REGION."];
  if (status === 301 || WRONG_REGION.includes(name))
    return ["bad-input", `the bucket is in another region (${what}). Check AWS_REGION.`];
  if (status === 507 || name.includes("QuotaExceeded"))
    return ["exhausted", `the bucket is full (${what}). Free some space, or raise its quota.`];
  if (status === 401 || status === 403 || BAD_TOKEN.includes(name))
    return ["forbidden", `access was refused (${what}). Check the AWS credentials and the bucket's policy.`];
  if (isPassing(error))
    return ["unavailable", `the last of ${tries} tries failed (${what}). Check the server and AWS_ENDPOINT_URL.`];
  return ["bad-input", `the request failed (${what}). Check the location, AWS_REGION and AWS_ENDPOINT_URL.`];
}
