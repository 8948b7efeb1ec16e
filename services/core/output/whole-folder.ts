/** Fills a new or empty folder with the parts of a result. */

import { mkdir, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { GeoshardError } from "../errors.js";
import { resolveLinks } from "../io/links.js";
import { syncFolder } from "../io/sync.js";
import { isTemporary, removeTemporary, sweep, temporaryIn } from "../temporary.js";
import { cannotWrite, checkWritable } from "./whole-file.js";

/** A new volume has this and nothing else. */
const RECOVERED = "lost+found";

export async function checkFolder(path: string): Promise<void> {
  const existing = await stat(await resolveLinks(path)).catch(() => null);
  if (existing && !existing.isDirectory())
    throw new GeoshardError("already-exists", `${path} is a file, and not a folder. Remove it, or name another.`);
  if (!existing) return checkWritable(path);
  const names = await readdir(path).catch((error: unknown) => Promise.reject(cannotWrite(path, error)));
  if (names.some((name) => name !== RECOVERED && !isTemporary(name)))
    throw new GeoshardError("already-exists", `The folder ${path} is not empty. Remove it, or name another.`);
  await checkWritable(join(path, "part"));
}

/**
 * `write` fills a draft, and names the files in it that are parts. A new folder appears in one step. One that exists may
 * be a mount or someone's current folder, so it stays, and the parts are moved into it.
 */
export async function writeFolder(path: string, write: (draft: string) => Promise<readonly string[]>): Promise<void> {
  await checkFolder(path);
  const target = await resolveLinks(path);
  const parent = (await stat(target).catch(() => null)) ? target : dirname(target);
  sweep(parent);
  const draft = temporaryIn(parent, "draft");
  const moved: string[] = [];
  try {
    await mkdir(draft);
    const parts = new Set(await write(draft));
    if (parent === target) {
      await checkFolder(path);
      for (const name of parts) {
        await rename(join(draft, name), join(target, name));
        moved.push(name);
      }
    } else {
      for (const name of await readdir(draft)) if (!parts.has(name)) await rm(join(draft, name));
      await syncFolder(draft);
      await rename(draft, target);
    }
    await syncFolder(parent);
  } catch (error) {
    await Promise.allSettled(moved.map((name) => rm(join(target, name))));
    throw cannotWrite(path, error);
  } finally {
    removeTemporary(draft);
  }
}
