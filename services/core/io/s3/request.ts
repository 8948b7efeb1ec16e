/**
 * What becomes of a request that fails. The retries are made here and not by the SDK,
 * which repeats neither a body that breaks nor a 409, and does not tell whether an earlier try may have taken effect.
 */

import { setTimeout as sleep } from "node:timers/promises";
import type { S3 } from "@aws-sdk/client-s3";
import { type ErrorCode, GeoshardError, messageOf } from "../../errors.js";
import { clientOf, followRegion, isUnsigned, NoCredentials, payer } from "./client.js";
import { type Place, urlOf } from "./url.js";

const DEFAULT_ATTEMPTS = 7;
const MOST_MOVES = 3;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
const PASSING = ["ConditionalRequestConflict", "OperationAborted", "RequestTimeout", "InternalError", "SlowDown"];
const BAD_TOKEN = ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"];
const WRONG_REGION = ["PermanentRedirect", "AuthorizationHeaderMalformed", "IllegalLocationConstraintException"];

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

/** Some servers say so with a 400. */
export function isNotImplemented(error: unknown): boolean {
  return statusOf(error) === 501 || failureOf(error).name === "NotImplemented";
}

/** A body that ends early. It is retried like a connection that was reset. */
export function cutShort(): Error {
  return Object.assign(new Error("The answer was cut short."), { code: "ECONNRESET" });
}

function isElsewhere(error: unknown): boolean {
  return [301, 307].includes(statusOf(error)) || WRONG_REGION.includes(failureOf(error).name);
}

function isPassing(error: unknown): boolean {
  if (error instanceof NoCredentials) return error.isPassing;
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
  attempt: (s3: S3, object: { Bucket: string; Key: string; RequestPayer?: "requester" }) => Promise<T>,
): Promise<T> {
  const most = Number(process.env.AWS_MAX_ATTEMPTS) || DEFAULT_ATTEMPTS;
  for (let tries = 1, moves = 0; ; tries++) {
    let s3: S3 | undefined;
    try {
      s3 = await clientOf(place.bucket);
      return await attempt(s3, { Bucket: place.bucket, Key: place.key, RequestPayer: payer() });
    } catch (error) {
      if (error instanceof GeoshardError) throw error;
      if (s3 && isElsewhere(error) && moves++ < MOST_MOVES && (await followRegion(place.bucket, s3, error))) {
        tries--;
        continue;
      }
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
  if (error instanceof NoCredentials)
    return [
      error.isPassing ? "unavailable" : "forbidden",
      `no credentials were found: ${message.slice(0, 300).replace(/[.\s]+$/, "")}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_NO_SIGN_REQUEST=YES for a public bucket.`,
    ];
  if (isElsewhere(error)) return ["bad-input", `the bucket is in another region (${what}). Check AWS_REGION.`];
  if (status === 507 || name.includes("QuotaExceeded"))
    return ["exhausted", `the bucket is full (${what}). Free some space, or raise its quota.`];
  if (status === 401 || status === 403 || BAD_TOKEN.includes(name))
    return ["forbidden", `access was refused (${what}). ${accessAdvice()}`];
  if (isPassing(error))
    return ["unavailable", `the last of ${tries} tries failed (${what}). Check the server and AWS_ENDPOINT_URL.`];
  return ["bad-input", `the request failed (${what}). Check the location, AWS_REGION and AWS_ENDPOINT_URL.`];
}

function accessAdvice(): string {
  if (isUnsigned()) return "With AWS_NO_SIGN_REQUEST, only what is public can be reached.";
  return `Check the AWS credentials and the bucket's policy${payer() ? "" : ", and whether it needs AWS_REQUEST_PAYER=requester"}.`;
}
