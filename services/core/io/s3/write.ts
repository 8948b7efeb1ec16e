/** Writes and removes objects. An object appears whole or not at all. */
import { randomUUID } from "node:crypto";
import type { CompletedPart } from "@aws-sdk/client-s3";
import { isMissingKey, request, statusOf } from "./request.js";
import type { Place } from "./url.js";

/** S3 takes 10,000 parts of at least 5 MiB, so the size doubles after every thousand. */
const PART_BYTES = 8 << 20;
const PARTS_OF_A_SIZE = 1000;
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
      if (statusOf(error) === 501) return "unsupported";
      throw error;
    }
  });
}

export async function removeObject(place: Place): Promise<void> {
  await request("remove", place, (s3, object) =>
    s3.deleteObject(object).catch((error: unknown) => (isMissingKey(error) ? null : Promise.reject(error))),
  );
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
    await request("remove", place, (s3, object) => s3.abortMultipartUpload({ ...object, UploadId })).catch(() => {});
    throw error;
  }
}

/** Only the last part is short. Chunks are copied, so their source may reuse them. */
async function* partsOf(chunks: Chunks): AsyncGenerator<Buffer, undefined> {
  let pieces: Buffer[] = [];
  let room = PART_BYTES;
  let count = 0;
  for await (const chunk of chunks) {
    let bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    while (bytes.length >= room) {
      const part = Buffer.concat([...pieces, bytes.subarray(0, room)]);
      bytes = bytes.subarray(room);
      pieces = [];
      room = PART_BYTES * 2 ** Math.floor(++count / PARTS_OF_A_SIZE);
      yield part;
    }
    if (bytes.length > 0) pieces.push(Buffer.from(bytes));
    room -= bytes.length;
  }
  if (pieces.length > 0) yield Buffer.concat(pieces);
}
