/** How a name finds what it stands for, and how results get names that differ. */
import { usageError } from "../../../core/errors.js";
import { nearestName, shown } from "../../../core/words.js";
import type { Name } from "../parse/text.js";

const MOST_LISTED = 12;

/** Those of exactly that name. If there are none and it is unquoted, those that differ from it only in case. */
export function matching<T extends { readonly name: string }>({ text, quoted }: Name, candidates: readonly T[]): T[] {
  const exact = candidates.filter(({ name }) => name === text);
  if (exact.length > 0 || quoted) return exact;
  const lower = text.toLowerCase();
  return candidates.filter(({ name }) => name.toLowerCase() === lower);
}

/** `noun` is such as "column". */
export function findNamed<T extends { readonly name: string }>(
  name: Name,
  candidates: readonly T[],
  noun: string,
): T | undefined {
  const found = matching(name, candidates);
  if (found.length < 2) return found[0];
  const spellings = [...new Set(found.map((each) => shown(each.name)))];
  const start = `The ${noun} ${shown(name.text)}`;
  if (spellings.length > 1)
    throw usageError(`${start} could be ${spellings.join(" or ")}. Write it in its exact case.`);
  throw usageError(`${start} is ambiguous. Put its table's name before it, or give one of them another name with AS.`);
}

/** Says that a name is unknown, and which was likely meant, or else which there are. */
export function unknownName(noun: string, text: string, known: readonly string[], otherwise = ""): string {
  const names = [...new Set(known)];
  const near = nearestName(text, names);
  const listed = names.slice(0, MOST_LISTED).map(shown).join(", ") || "none";
  const list = `The ${noun}s are ${listed}${names.length > MOST_LISTED ? " and more" : ""}.${otherwise && ` ${otherwise}`}`;
  return `There is no ${noun} ${shown(text)}. ${near === undefined ? list : `Did you mean ${shown(near)}?`}`;
}

/** Takes `wanted`, or else the first of `wanted_2`, `wanted_3` and so on that is free. */
export function claim(wanted: string, taken: Set<string>, first = 2): string {
  let name = wanted;
  for (let n = first; taken.has(name); n++) name = `${wanted}_${n}`;
  taken.add(name);
  return name;
}

/** The first of each name keeps it. */
export function uniquelyNamed<T extends { readonly name: string }>(columns: readonly T[]): T[] {
  const taken = new Set(columns.map(({ name }) => name));
  const counts = new Map<string, number>();
  return columns.map((column) => {
    const count = (counts.get(column.name) ?? 0) + 1;
    counts.set(column.name, count);
    return count > 1 ? { ...column, name: claim(column.name, taken, count) } : column;
  });
}
