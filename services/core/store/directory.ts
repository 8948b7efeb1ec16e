import { randomUUID } from "node:crypto";
import { link, lstat, mkdir, open, readdir, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { GeoshardError, messageOf, systemCode } from "../errors.js";
import { openFile } from "../io/byte-source.js";
import { syncFolder } from "../io/sync.js";
import { folderLister } from "./list-folder.js";
import type { Store } from "./store.js";

const NO_ROOM = ["ENOSPC", "EDQUOT", "EFBIG"];
const NO_RIGHT = ["EROFS", "EACCES", "EPERM"];

/** A store in a local or shared directory, which is made by the first write. */
export function directoryStore(directory: string): Store {
  const location = resolve(directory);
  const explained = (error: unknown): unknown => {
    const code = systemCode(error) ?? "";
    const failure = (kind: "exhausted" | "forbidden", text: string): GeoshardError =>
      new GeoshardError(kind, `The store ${location} ${text}`, { cause: error });
    if (NO_ROOM.includes(code)) return failure("exhausted", `is full (${code}). Free some space, or drop a dataset.`);
    if (NO_RIGHT.includes(code))
      return failure("forbidden", `cannot be written (${code}). Check its permissions, or name another with --store.`);
    if (code === "ENOTDIR" || code === "EEXIST")
      return failure("forbidden", `has a file where a folder is needed (${messageOf(error)}). Use another name.`);
    return error;
  };
  return {
    location,
    open: (key) => openFile(join(location, key)),
    async write(key, parts) {
      const path = join(location, key);
      try {
        await writeSynced(path, parts);
      } catch (error) {
        if (systemCode(error) !== "EEXIST") await discard(path);
        throw explained(error);
      }
    },
    async create(key, bytes) {
      const path = join(location, key);
      const draft = `${path}.${randomUUID()}.tmp`;
      let created = true;
      try {
        await writeSynced(draft, [bytes]);
        // The names of the files that it lists are synced here, once for them all.
        for (const entry of await readdir(dirname(path), { withFileTypes: true }))
          if (!entry.isFile()) await syncFolder(join(dirname(path), entry.name));
        // Unlike a rename, a link fails when the name is taken.
        await link(draft, path);
      } catch (error) {
        // The draft for a name that is taken may be collected before it is linked.
        if (!(await lstat(path).catch(() => null)) && systemCode(error) !== "EEXIST") throw explained(error);
        created = false;
      } finally {
        await discard(draft);
      }
      await syncFolder(dirname(path));
      return created;
    },
    list: folderLister(location),
    remove: (key) => rm(join(location, key), { force: true }),
  };
}

/** What cannot be removed now is an orphan, and is collected later. */
function discard(path: string): Promise<void> {
  return rm(path, { force: true }).catch(() => {});
}

async function writeSynced(path: string, parts: readonly Uint8Array[]): Promise<void> {
  await makeFolder(dirname(path));
  const file = await open(path, "wx");
  try {
    for (const part of parts) {
      // writeFile would wait for the caller's thread after every half megabyte.
      for (let at = 0; at < part.length; ) at += (await file.write(part, at)).bytesWritten;
    }
    await file.sync();
  } finally {
    await file.close();
  }
}

async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  if (first === undefined) return;
  for (let made = folder; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}
