import type { Warn } from "../../warnings.js";
import { quoted } from "../text/window.js";

/** Its start, up to a whole character. */
export function cutToBytes(text: string, most: number): string {
  const bytes = Buffer.from(text);
  let end = Math.min(bytes.length, most);
  while (end < bytes.length && (bytes[end] & 0xc0) === 0x80) end--;
  return bytes.toString("utf8", 0, end);
}

/** For a format whose names are the same in any letter case, and have at most so many bytes. It warns of each change. */
export function storableNames(
  names: readonly string[],
  format: string,
  warn: Warn,
  most = Number.POSITIVE_INFINITY,
): string[] {
  const fitting = new Set(names.filter((name) => Buffer.byteLength(name) <= most).map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  const stored = names.map((name) => {
    const stem = name.replaceAll("\0", "").trim() || "column";
    let own = cutToBytes(stem, most);
    for (let copy = 2; taken.has(own.toLowerCase()) || (own !== name && fitting.has(own.toLowerCase())); copy++) {
      own = `${cutToBytes(stem, most - `_${copy}`.length)}_${copy}`;
    }
    taken.add(own.toLowerCase());
    return own;
  });
  const changes = names.flatMap((name, i) => (name === stored[i] ? [] : `${quoted(name)} is ${quoted(stored[i])}`));
  if (changes.length > 0) warn("names", `Some names do not fit ${format}, so ${changes.join(", ")}.`);
  return stored;
}
