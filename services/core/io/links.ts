import { readlink, realpath } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

const MOST_LINKS = 40;

/** Where a path leads, whether or not anything is there. */
export function resolveLinks(given: string): Promise<string> {
  let links = 0;
  const follow = (path: string): Promise<string> =>
    realpath(path).catch(async () => {
      if (dirname(path) === path) return path;
      const folder = await follow(dirname(path));
      const own = join(folder, basename(path));
      const target = await readlink(own).catch(() => null);
      return target === null || ++links > MOST_LINKS ? own : follow(resolve(folder, target));
    });
  return follow(resolve(given));
}
