/** Ranged reads of one version of an object. */
import { Readable } from "node:stream";
import type { GetObjectCommandOutput } from "@aws-sdk/client-s3";
import { GeoshardError } from "../../errors.js";
import { type ByteSource, changedInput } from "../byte-source.js";
import type { Listed } from "./list.js";
import { cutShort, isMissingKey, request, statusOf } from "./request.js";
import { type Place, urlOf } from "./url.js";

/** A request costs far more than this many bytes, so a shorter read fetches as much, and serves the next ones. */
const AHEAD_BYTES = 128 << 10;

export type Version = Omit<Listed, "modified">;

interface Start extends Listed {
  readonly head: Buffer;
}

/** What is known of an object, with its first bytes, or null. Unlike HEAD, GET says why it fails. */
export function findObject(place: Place, headBytes = 1): Promise<Start | null> {
  return request("read", place, async (s3, object) => {
    const answer = await s3
      .getObject({ ...object, Range: `bytes=0-${headBytes - 1}` })
      // An empty object has no such range.
      .catch((error: unknown) => (statusOf(error) === 416 ? s3.getObject(object) : Promise.reject(error)))
      .catch((error: unknown) => (isMissingKey(error) ? null : Promise.reject(error)));
    if (!answer) return null;
    const bytes = Number(answer.ContentRange?.split("/")[1] ?? answer.ContentLength);
    const head = Buffer.allocUnsafeSlow(Math.min(bytes, headBytes));
    await receive(answer, head, { at: 0 });
    return { ...place, bytes, head, etag: answer.ETag ?? "", modified: answer.LastModified?.getTime() ?? 0 };
  });
}

export async function openObject(place: Place): Promise<ByteSource> {
  const found = await findObject(place, AHEAD_BYTES);
  if (!found) throw new GeoshardError("not-found", `${urlOf(place)}: no such object.`);
  return openVersion(found, urlOf(place), found.head);
}

/** Its reads fail once the object is no longer this version. */
export function openVersion(version: Version, name: string, head: Buffer = Buffer.alloc(0)): ByteSource {
  let ahead = { start: 0, bytes: head };
  return {
    name,
    size: version.bytes,
    async read(start, wanted) {
      const end = Math.min(wanted, version.bytes);
      if (end <= start) return Buffer.alloc(0);
      let held = ahead;
      if (start < held.start || end > held.start + held.bytes.length) {
        if (end - start >= AHEAD_BYTES) return readRange(version, name, start, end);
        held = { start, bytes: await readRange(version, name, start, Math.min(start + AHEAD_BYTES, version.bytes)) };
        ahead = held;
      }
      const copy = Buffer.allocUnsafeSlow(end - start);
      held.bytes.copy(copy, 0, start - held.start);
      return copy;
    },
    close: async () => {},
  };
}

/** A retry asks only for what has not arrived. */
async function readRange(version: Version, name: string, start: number, end: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(end - start);
  const progress = { at: 0 };
  const changed = (code: "conflict" | "not-found"): GeoshardError => changedInput(name, code);
  await request("read", version, async (s3, object) => {
    if (progress.at === bytes.length) return;
    const from = start + progress.at;
    const answer = await s3
      .getObject({ ...object, Range: `bytes=${from}-${end - 1}`, IfMatch: version.etag || undefined })
      .catch((error: unknown) => {
        if (isMissingKey(error)) throw changed("not-found");
        throw [412, 416].includes(statusOf(error)) ? changed("conflict") : error;
      });
    const first = Number(/^bytes (\d+)-/.exec(answer.ContentRange ?? "")?.[1] ?? 0);
    // Some servers ignore If-Match, or quote an ETag in one answer and not in another.
    const isSame = (answer.ETag ?? "").replaceAll('"', "") === version.etag.replaceAll('"', "");
    if (isSame && first === from) return receive(answer, bytes, progress);
    bodyOf(answer).destroy();
    if (!isSame) throw changed("conflict");
    throw new GeoshardError("bad-input", `Cannot read ${name}: the server ignores ranges. Check AWS_ENDPOINT_URL.`);
  });
  return bytes;
}

function bodyOf({ Body }: GetObjectCommandOutput): Readable {
  return Body instanceof Readable ? Body : Readable.from([]);
}

async function receive(answer: GetObjectCommandOutput, target: Buffer, progress: { at: number }): Promise<void> {
  const chunks: AsyncIterable<Buffer> = bodyOf(answer);
  for await (const chunk of chunks) {
    const copied = chunk.copy(target, progress.at);
    progress.at += copied;
    if (copied < chunk.length) break;
  }
  if (progress.at < target.length) throw cutShort();
}
