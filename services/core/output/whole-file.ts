import { randomBytes } from "node:crypto";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { GeoshardError, messageOf, systemCode, usageError } from "../errors.js";
import { isHttp, shownUrl } from "../io/http/url.js";
import { isS3, placeOf } from "../io/s3/url.js";

/** Writes beside the target and renames, so that the file appears whole or not at all. A device or a pipe is written to directly. */
export async function writeWhole(path: string, chunks: AsyncIterable<Uint8Array | string>): Promise<void> {
  if (isHttp(path)) throw usageError(`${shownUrl(path)} is on a web server, which is only read. Name a file.`);
  if (isS3(path)) {
    const place = placeOf(path);
    if (/(^|\/)$/.test(place.key)) throw usageError(`${path} is a prefix. Name an object in it.`);
    return (await import("../io/s3/write.js")).writeObject(place, chunks);
  }
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => null);
  const direct = existing !== null && !existing.isFile();
  const draft = direct ? target : join(dirname(target), `.${basename(target)}.${randomBytes(4).toString("hex")}.tmp`);
  try {
    const file = await open(draft, "w", existing?.mode);
    try {
      for await (const chunk of chunks) await file.writeFile(chunk);
    } finally {
      await file.close();
    }
    if (!direct) await rename(draft, target);
  } catch (error) {
    if (!direct) await rm(draft, { force: true }).catch(() => {});
    throw cannotWrite(path, error);
  }
}

/** Words a failed system call. Any other error is left as it is. */
export function cannotWrite(path: string, error: unknown): unknown {
  const code = systemCode(error);
  if (code === undefined) return error;
  const cause = code === "ENOENT" ? "its folder does not exist" : messageOf(error).replace(/^\w+: ([^,]+).*/s, "$1");
  return new GeoshardError(code === "ENOSPC" ? "exhausted" : "bad-input", `Cannot write ${path}: ${cause}.`);
}
