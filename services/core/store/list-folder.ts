/** Lists a folder of a store in a directory. Every query lists its dataset's, to see that its version is current. */
import { type Dirent, lstatSync, opendirSync, type Stats } from "node:fs";
import { lstat, readdir, statfs } from "node:fs/promises";
import { join } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import type { StoreEntry } from "./store.js";

/** Linux's numbers for ext4, XFS, Btrfs, ZFS, tmpfs and overlayfs, none of which waits for a network. */
const LOCAL_DISKS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];
const FEW_ENTRIES = 32;

/** A small folder on a local disk is read in this thread, since a trip to the thread pool costs far more than the calls. */
export function folderLister(location: string): (folder: string) => Promise<StoreEntry[]> {
  let isLocal: boolean | undefined;
  return async (folder) => {
    const path = join(location, folder);
    try {
      isLocal ??= process.platform === "linux" && LOCAL_DISKS.includes((await statfs(location)).type);
      const few = isLocal ? fewIn(path) : null;
      const found = few ?? (await readdir(path, { withFileTypes: true }));
      return await Promise.all(found.map((entry) => entryOf(path, entry, few ? lstatSync : lstat)));
    } catch (error) {
      const code = systemCode(error);
      if (code === "ENOENT" || (folder !== "" && code === "ENOTDIR")) return [];
      if (code === "EACCES") throw new GeoshardError("forbidden", `${path}: permission denied.`);
      throw error;
    }
  };
}

/** Null if they are many. */
function fewIn(path: string): Dirent[] | null {
  const folder = opendirSync(path, { bufferSize: FEW_ENTRIES + 1 });
  try {
    const found: Dirent[] = [];
    for (let entry = folder.readSync(); entry; entry = folder.readSync())
      if (found.push(entry) > FEW_ENTRIES) return null;
    return found;
  } finally {
    folder.closeSync();
  }
}

/** A file that has just gone is still listed, because the file that took its place is not. */
async function entryOf(
  folder: string,
  entry: Dirent,
  statsOf: (path: string) => Stats | Promise<Stats>,
): Promise<StoreEntry> {
  const { name } = entry;
  if (entry.isDirectory()) return { name, modified: 0, tag: "" };
  try {
    const { mtimeMs, ctimeMs, ino, size } = await statsOf(join(folder, name));
    return { name, modified: mtimeMs, tag: `${ino} ${size} ${ctimeMs}` };
  } catch (error) {
    if (systemCode(error) === "ENOENT" || systemCode(error) === "ESTALE") return { name, modified: 0, tag: "" };
    throw error;
  }
}
