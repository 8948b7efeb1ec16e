/** Writes a file so that it appears whole or not at all, and is on disk when the call returns. */

import { createReadStream, type Stats } from "node:fs";
import { access, constants, type FileHandle, open, rename, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, sep } from "node:path";
import { GeoshardError, messageOf, systemCode, usageError } from "../errors.js";
import { isHttp, shownUrl } from "../io/http/url.js";
import { resolveLinks } from "../io/links.js";
import { isS3, placeOf } from "../io/s3/url.js";
import { syncFolder, unlessUnsupported } from "../io/sync.js";
import { removeTemporary, sweep, temporaryIn } from "../temporary.js";

type Chunks = AsyncIterable<Uint8Array | string>;

/** These stand for what the shell has opened, even where that is a file. */
const DESCRIPTOR = /^\/(dev\/(stdout|stderr|fd\/\d+)|proc\/self\/fd\/\d+)$/;

/** A large file goes to the disk while it is made, so that little is left to wait for at its end. */
const SYNC_BYTES = 16 << 20;

/** Refuses a file that could not be written, so that no job runs for nothing. */
export async function checkWritable(path: string): Promise<void> {
  if (isHttp(path)) throw usageError(`${shownUrl(path)} is on a web server, which is only read. Name a file.`);
  if (isS3(path)) {
    if (/(^|\/)$/.test(placeOf(path).key)) throw usageError(`${path} is a prefix. Name an object in it.`);
    return (await import("../io/s3/write.js")).checkObjectWritable(placeOf(path));
  }
  if (DESCRIPTOR.test(path)) return;
  const existing = await stat(path).catch(() => null);
  if (existing?.isDirectory()) throw new GeoshardError("bad-input", `Cannot write ${path}: it is a folder.`);
  await access(existing ? path : dirname(await resolveLinks(path)) + sep, constants.W_OK).catch((error: unknown) => {
    throw cannotWrite(path, error);
  });
}

/** A device or a pipe is written to directly. */
export async function writeWhole(path: string, chunks: Chunks): Promise<void> {
  await checkWritable(path);
  if (isS3(path)) return (await import("../io/s3/write.js")).writeObject(placeOf(path), chunks);
  const existing = await stat(path).catch(() => null);
  try {
    if (existing && (!existing.isFile() || DESCRIPTOR.test(path))) await fill(await open(path, "a"), chunks);
    else await replace(await resolveLinks(path), existing, chunks);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** A file that is a mount by itself, or is in a folder that takes no new one, has the finished draft copied into it. */
async function replace(target: string, existing: Stats | null, chunks: Chunks): Promise<void> {
  const isBeside = await access(dirname(target), constants.W_OK).then(
    () => true,
    () => false,
  );
  const folder = isBeside ? dirname(target) : tmpdir();
  sweep(folder);
  const draft = temporaryIn(folder, "draft");
  const copy = async (): Promise<void> => fill(await open(target, "w"), createReadStream(draft));
  try {
    await fill(await open(draft, "wx", existing ? 0o600 : 0o666), chunks, isBeside ? existing : null);
    if (!isBeside) return await copy();
    await rename(draft, target).catch((error: unknown) =>
      existing && /^(EBUSY|EXDEV|EPERM)$/.test(systemCode(error) ?? "") ? copy() : Promise.reject(error),
    );
    await syncFolder(folder);
  } finally {
    removeTemporary(draft);
  }
}

async function fill(file: FileHandle, chunks: Chunks, like?: Stats | null): Promise<void> {
  try {
    const isFile = (await file.stat()).isFile();
    let syncing = Promise.resolve();
    let unsynced = 0;
    for await (const chunk of chunks) {
      await file.writeFile(chunk);
      unsynced += chunk.length;
      if (!isFile || unsynced < SYNC_BYTES) continue;
      unsynced = 0;
      await syncing;
      syncing = file.datasync().catch(unlessUnsupported);
      // Its failure is thrown where it is awaited.
      syncing.catch(() => {});
    }
    await syncing;
    if (like) {
      // Only root can give a file away, and a member of its group can keep that.
      await file
        .chown(like.uid, like.gid)
        .catch(() => file.chown(-1, like.gid))
        .catch(() => {});
      await file.chmod(like.mode).catch(unlessUnsupported);
    }
    if (isFile) await file.sync().catch(unlessUnsupported);
  } finally {
    await file.close();
  }
}

/** Words a failed system call. Any other error is left as it is. */
export function cannotWrite(path: string, error: unknown): unknown {
  const code = systemCode(error);
  if (code === undefined) return error;
  const cause = code === "ENOENT" ? "its folder does not exist" : messageOf(error).replace(/^\w+: ([^,]+).*/s, "$1");
  return new GeoshardError(code === "ENOSPC" ? "exhausted" : "bad-input", `Cannot write ${path}: ${cause}.`);
}
