import type { PlatformPath } from "node:path";

export const WILDCARD = /[*?[{]/;

/**
 * Parts an absolute glob into the deepest folder that exists, whose name means only itself whatever it holds, and a
 * pattern below it with forward slashes. There a parenthesis is itself too, unless it opens a choice such as `@(a|b)`.
 */
export function splitGlob(
  glob: string,
  paths: PlatformPath,
  exists: (folder: string) => boolean,
): { folder: string; pattern: string } {
  let folder = paths.dirname(glob);
  while (!exists(folder) && paths.dirname(folder) !== folder) folder = paths.dirname(folder);
  const pattern = glob
    .slice(folder.length)
    .split(paths.sep === "/" ? "/" : /[\\/]/)
    .filter(Boolean)
    .join("/");
  return { folder, pattern: withPlainParentheses(pattern).replace(/^!(?!\()/, "\\!") };
}

export function withPlainParentheses(pattern: string): string {
  return /\|.*\)|[@+!]\(/.test(pattern) ? pattern : pattern.replace(/(?<!\\)[()]/g, "\\$&");
}
