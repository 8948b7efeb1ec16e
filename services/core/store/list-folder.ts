/** Lists a folder of a store in a directory. Every query lists its dataset's, to see that its version is current. */
import { type Dirent, lstatSync, readdirSync, type Stats } from "node:fs";
import { lstat, readdir, statfs } from "node:fs/promises";
import { join } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import type { StoreEntry } from "./store.js";

/** Linux's numbers for ext4, XFS, Btrfs, ZFS, tmpfs and overlayfs, none of which waits for a network. */
const LOCAL_DISKS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];
const FEW_ENTRIES = 32;

/**
 * A folder on a local disk that was small when it was last listed is read in this thread, since a trip to the thread pool
 * costs far more than the calls.
 */
export function folderLister(location: string): (folder: string) => Promise<StoreEntry[]> {
  const small = new Set<string>();
  let isLocal: boolean | undefined;
  return async (folder) => {
    const path = join(location, folder);
    try {
      isLocal ??= process.platform === "linux" && LOCAL_DISKS.includes((await statfs(location)).type);
      const entries = small.delete(folder) ? listNow(path) : await listLater(path);
      if (isLocal && entries.length <= FEW_ENTRIES) small.add(folder);
      return entries;
    } catch (error) {
      const code = systemCode(error);
      if (code === "ENOENT" || (folder !== "" && code === "ENOTDIR")) return [];
      if (code === "EACCES") throw new GeoshardError("forbidden", `${path}: permission denied.`);
      throw error;
    }
  };
}

function listNow(path: string): StoreEntry[] {
  return readdirSync(path, { withFileTypes: true }).map((entry) =>
    entryOf(entry, entry.isDirectory() ? undefined : lstatSync(`${path}/${entry.name}`, { throwIfNoEntry: false })),
  );
}

async function listLater(path: string): Promise<StoreEntry[]> {
  const ifGone = (error: unknown): undefined => {
    if (systemCode(error) === "ENOENT" || systemCode(error) === "ESTALE") return undefined;
    throw error;
  };
  return Promise.all(
    (await readdir(path, { withFileTypes: true })).map(async (entry) =>
      entryOf(entry, entry.isDirectory() ? undefined : await lstat(join(path, entry.name)).catch(ifGone)),
    ),
  );
}

/** A file that has just gone has no stats. It is still listed, because the file that took its place is not. */
function entryOf({ name }: Dirent, stats: Stats | undefined): StoreEntry {
  return { name, modified: stats?.mtimeMs ?? 0, tag: stats ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : "" };
}
