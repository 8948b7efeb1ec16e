/** Files that clients send. They wait in the driver's scratch folder, from which executors read them by ranges. */

import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { ServerReadableStream } from "@grpc/grpc-js";
import { GeoshardError, UPLOAD_GONE, usageError } from "../../core/errors.js";
import type { Send } from "../../core/rpc/calls.js";
import { CHUNK_BYTES } from "../../core/rpc/contract.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { NO_FILE } from "../../core/rpc/wire.js";
import { sizeText } from "../../core/words.js";
import type { Cluster, Quota } from "./cluster.js";
import type { Job } from "./job.js";
import { checkLeaseId } from "./leases.js";
import { UploadedRows } from "./uploaded-rows.js";

/** Writes a stream to the scratch folder, and holds it under the id that `idOf` gives once it has ended. */
async function spool(
  { scratch, leases, settings }: Cluster,
  chunks: AsyncIterable<Uint8Array>,
  idOf: () => string,
  quota: Quota = { left: Infinity },
): Promise<number> {
  const path = join(scratch.folder, randomUUID());
  const file = await open(path, "wx", 0o600);
  let bytes = 0;
  const close = (): Promise<void> => {
    quota.left += bytes;
    return rm(path, { force: true });
  };
  try {
    for await (const chunk of chunks) {
      if (chunk.length > quota.left)
        throw new GeoshardError(
          "exhausted",
          `The driver's uploads would pass ${sizeText(settings.uploadQuota)}, its --upload-quota. Try again later, or put the file where the cluster can read it.`,
        );
      quota.left -= chunk.length;
      bytes += chunk.length;
      await file.writeFile(chunk);
    }
    leases.add(idOf(), { path, close });
    return bytes;
  } catch (error) {
    await close();
    throw error;
  } finally {
    await file.close();
  }
}

export async function receiveUpload(
  cluster: Cluster,
  call: ServerReadableStream<wire.UploadRequest, wire.UploadResponseInit>,
): Promise<wire.UploadResponse> {
  let id = "";
  async function* chunks(): AsyncGenerator<Uint8Array> {
    let rows: UploadedRows | undefined;
    for await (const request of call.iterator({ destroyOnReturn: false }) as AsyncIterable<wire.UploadRequest>) {
      if (id === "" && request.schema) rows = new UploadedRows(request.schema);
      id ||= checkLeaseId(request.id);
      if (rows ? request.data.length > 0 : request.rows.length > 0)
        throw usageError("An upload is bytes, or else rows with a schema in its first message.");
      yield* rows ? rows.add(request.rows) : [request.data];
    }
    if (rows) yield* rows.finish();
  }
  const idOf = (): string => {
    if (call.cancelled) throw new GeoshardError("cancelled", "The upload was cancelled.");
    if (!cluster.leases.has(checkLeaseId(id))) return id;
    throw new GeoshardError("already-exists", "The upload's id is taken. Use a random UUID.");
  };
  return { bytes: await spool(cluster, chunks(), idOf, cluster.uploads) };
}

/** Holds bytes that the driver made itself, such as an unpacked file, as an upload that ends with the job. */
export async function spoolFor(job: Job, name: string, chunks: AsyncIterable<Uint8Array>): Promise<wire.InputFile> {
  const upload = randomUUID();
  async function* untilCancelled(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      job.signal.throwIfAborted();
      yield chunk;
    }
  }
  const bytes = await spool(job.cluster, untilCancelled(), () => upload);
  job.cluster.leases.use(job, upload);
  job.cluster.leases.release([upload]);
  return { ...NO_FILE, name, upload, bytes, companions: {} };
}

/** The path of an upload, which stays until the job ends. */
export function useUpload(job: Job, { upload, name }: wire.InputFile): string {
  return job.cluster.leases.use(job, upload)?.path ?? gone(name);
}

export async function sendUpload(
  { leases }: Cluster,
  { id, start, end }: wire.ReadUploadRequest,
  send: Send<wire.ReadUploadResponse>,
): Promise<void> {
  const path = leases.peek(id)?.path ?? gone("The upload");
  for await (const data of createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES }))
    await send({ data });
}

function gone(name: string): never {
  throw new GeoshardError(
    "not-found",
    `${name} ${UPLOAD_GONE}, which has restarted or let its lease run out. Send it again.`,
  );
}
