/** Writes and removes objects. An object appears whole or not at all. */

import { randomUUID } from "node:crypto";
import type { CompletedPart } from "@aws-sdk/client-s3";
import { GeoshardError } from "../../errors.js";
import { sizeText } from "../../words.js";
import { isMissingKey, isNotImplemented, request, statusOf } from "./request.js";
import { type Place, urlOf } from "./url.js";

/** S3 takes so many parts of at least 5 MiB, and R2 only if all but the last are of one size. */
const MOST_PARTS = 10_000;
const PART_BYTES = Math.max(5, Math.floor(Number(process.env.GEOSHARD_S3_PART_MIB)) || 16) * 2 ** 20;
const PARTS_AT_ONCE = 2;

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

export async function putObject(place: Place, Body: Uint8Array): Promise<void> {
  await request("write", place, (s3, object) => s3.putObject({ ...object, Body }));
}

/** "taken" is also the answer to a retry whose first try was "written". */
export function putIfAbsent(place: Place, Body: Uint8Array): Promise<"written" | "taken" | "unsupported"> {
  return request("write", place, async (s3, object) => {
    try {
      await s3.putObject({ ...object, Body, IfNoneMatch: "*" });
      return "written";
    } catch (error) {
      if (statusOf(error) === 412) return "taken";
      if (isNotImplemented(error)) return "unsupported";
      throw error;
    }
  });
}

export async function removeObject(place: Place): Promise<void> {
  await request("remove", place, (s3, object) =>
    s3.deleteObject(object).catch((error: unknown) => (isMissingKey(error) ? null : Promise.reject(error))),
  );
}

/** Fails if the object could not be written. An upload that is begun and aborted leaves it as it is. */
export async function checkObjectWritable(place: Place): Promise<void> {
  const begun = await request("write", place, (s3, object) =>
    s3
      .createMultipartUpload(object)
      .catch((error: unknown) =>
        isNotImplemented(error) || isMissingKey(error) || statusOf(error) === 405 ? null : Promise.reject(error),
      ),
  );
  if (begun?.UploadId) await abort(place, begun.UploadId);
}

async function abort(place: Place, UploadId: string | undefined): Promise<void> {
  await request("remove", place, (s3, object) => s3.abortMultipartUpload({ ...object, UploadId })).catch(() => {});
}

/** One request for a short stream, otherwise a multipart upload that is aborted on failure. */
export async function writeObject(place: Place, chunks: Chunks): Promise<void> {
  const parts = partsOf(chunks);
  try {
    const { value: first = Buffer.alloc(0) } = await parts.next();
    await (first.length < PART_BYTES ? putObject(place, first) : upload(place, first, parts));
  } finally {
    await parts.return(undefined);
  }
}

async function upload(place: Place, first: Buffer, rest: AsyncIterable<Buffer>): Promise<void> {
  const mark = randomUUID();
  const { UploadId } = await request("write", place, (s3, object) =>
    s3.createMultipartUpload({ ...object, Metadata: { "geoshard-upload": mark } }),
  );
  const sent: Promise<CompletedPart>[] = [];
  const send = (Body: Buffer): void => {
    const PartNumber = sent.length + 1;
    if (PartNumber > MOST_PARTS)
      throw new GeoshardError(
        "exhausted",
        `${urlOf(place)} would be over ${sizeText(MOST_PARTS * PART_BYTES)}. Write a prefix of parts, or raise GEOSHARD_S3_PART_MIB.`,
      );
    const part = request("write", place, async (s3, object) => {
      const { ETag } = await s3.uploadPart({ ...object, UploadId, PartNumber, Body });
      return { ETag, PartNumber };
    });
    part.catch(() => {});
    sent.push(part);
  };
  try {
    send(first);
    for await (const part of rest) {
      await sent.at(-PARTS_AT_ONCE);
      send(part);
    }
    const Parts = await Promise.all(sent);
    await request("write", place, (s3, object) =>
      s3.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } }).catch(async (error: unknown) => {
        // If only the answer was lost, the upload is gone and cannot be completed again.
        const found = await s3.headObject(object).catch(() => null);
        if (found?.Metadata?.["geoshard-upload"] !== mark) throw error;
      }),
    );
  } catch (error) {
    // A part that arrived after the abort would be kept, and charged for.
    await Promise.allSettled(sent);
    await abort(place, UploadId);
    throw error;
  }
}

/** Only the last part is short. Chunks are copied, so their source may reuse them. */
async function* partsOf(chunks: Chunks): AsyncGenerator<Buffer, undefined> {
  let pieces: Buffer[] = [];
  let room = PART_BYTES;
  for await (const chunk of chunks) {
    let bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    while (bytes.length >= room) {
      const part = Buffer.concat([...pieces, bytes.subarray(0, room)]);
      bytes = bytes.subarray(room);
      pieces = [];
      room = PART_BYTES;
      yield part;
    }
    if (bytes.length > 0) pieces.push(Buffer.from(bytes));
    room -= bytes.length;
  }
  if (pieces.length > 0) yield Buffer.concat(pieces);
}
