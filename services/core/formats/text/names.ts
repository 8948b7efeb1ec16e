/** The names of a table's columns. */
import { usageError } from "../../errors.js";
import { listed, quoted } from "./window.js";

/** Names an empty title by its position, and numbers one that is repeated or `reserved`. */
export function uniqueNames(titles: readonly string[], reserved: readonly string[] = []): string[] {
  const written = new Set(titles);
  const taken = new Set(reserved);
  const copies = new Map<string, number>();
  return titles.map((title, i) => {
    const stem = title || `column_${i + 1}`;
    let name = stem;
    while (taken.has(name) || (name !== title && written.has(name))) {
      copies.set(stem, (copies.get(stem) ?? 1) + 1);
      name = `${stem}_${copies.get(stem)}`;
    }
    taken.add(name);
    return name;
  });
}

/** Equal for names that differ only in letter case or spaces. */
export function looseName(name: string): string {
  return name.replace(/\s/g, "").toLowerCase();
}

/** The position of the column with that name, or else of the only one that is loosely so named, or -1. */
export function findColumn(titles: readonly string[], name: string): number {
  const names = uniqueNames(titles);
  if (names.includes(name)) return names.indexOf(name);
  const alike = names.filter((other) => looseName(other) === looseName(name));
  return alike.length === 1 ? names.indexOf(alike[0]) : -1;
}

export function columnNamed(file: string, titles: readonly string[], name: string, flag: string): number {
  const column = findColumn(titles, name);
  if (column >= 0) return column;
  throw usageError(
    `${file} has no column ${quoted(name)} for ${flag}. Its columns are ${listed(uniqueNames(titles))}.`,
  );
}
