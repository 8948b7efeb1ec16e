/** Finds the files that a glob matches. */

import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { GeoshardError, systemCode } from "../errors.js";
import type { Pace } from "../pace.js";
import type { Glob } from "./glob.js";

const MOST_ENTRIES = 5_000_000;

/** What a search for a client's files is held to. */
export interface Search {
  /** Gives the path to use, or throws if the path leads where the client may not look. */
  readonly confine: (path: string) => Promise<string>;
  readonly pace: Pace;
}

/**
 * Paths below the folder, with forward slashes. Nothing is asked of what a link that is not allowed leads to: the link is
 * a match if its name is, and is otherwise `barred`.
 */
export async function walkGlob(
  folder: string,
  glob: Glob,
  { confine, pace }: Search,
): Promise<{ matches: string[]; barred: string[] }> {
  const matches: string[] = [];
  const barred: string[] = [];
  let entries = 0;
  async function enter(below: string, above: readonly string[]): Promise<void> {
    const own = await realpath(join(folder, below));
    if (above.includes(own)) return;
    for (const entry of await readdir(own, { withFileTypes: true }).catch(unlessClosed)) {
      await pace();
      if (++entries > MOST_ENTRIES)
        throw new GeoshardError("exhausted", `${folder} has too many files to search. Name a folder further down.`);
      const path = below + entry.name;
      const isLink = entry.isSymbolicLink();
      const isMatch = !entry.isDirectory() && glob.matches(path);
      const isEntered = !entry.isFile() && glob.enters(path);
      if (!isMatch && !isEntered) continue;
      if (isLink && !(await confine(join(own, entry.name)).catch(() => ""))) {
        (isMatch ? matches : barred).push(path);
        continue;
      }
      const kind = isLink ? await stat(join(own, entry.name)).catch(() => null) : entry;
      if (isMatch && kind?.isFile()) matches.push(path);
      if (isEntered && kind?.isDirectory()) await enter(`${path}/`, [...above, own]);
    }
  }
  await enter("", []);
  return { matches, barred };
}

/** As in a shell, a folder that cannot be listed has no matches. */
function unlessClosed(error: unknown): never[] {
  if (/^(EACCES|EPERM|ENOENT|ENOTDIR)$/.test(systemCode(error) ?? "")) return [];
  throw error;
}
