/**
 * Globs, as a shell reads them. A regular expression would backtrack for years on `*?*?*?...`, so each part of a pattern
 * takes the set of positions at which it may start, and gives the set at which it may end.
 */

import type { PlatformPath } from "node:path";
import { usageError } from "../errors.js";

export const WILDCARD = /[*?[{]/;

/** The work allowed for one path. A pattern of 100 characters takes some thousands of steps. */
const MOST_STEPS = 500_000;
const MOST_DEPTH = 16;

/** Parts an absolute glob into the deepest folder that exists, whose name means only itself, and a pattern below it. */
export function splitGlob(
  glob: string,
  paths: PlatformPath,
  exists: (folder: string) => boolean,
): { folder: string; pattern: string } {
  let folder = paths.dirname(glob);
  while (!exists(folder) && paths.dirname(folder) !== folder) folder = paths.dirname(folder);
  const names = glob.slice(folder.length).split(paths.sep === "/" ? "/" : /[\\/]/);
  return { folder, pattern: names.filter(Boolean).join("/") };
}

type Part =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: "set"; readonly set: RegExp }
  | { readonly kind: "*" | "**" }
  /** `times` is the character before a parenthesis: `@` once, `?`, `*`, `+`, or `!` for anything else. */
  | { readonly kind: "choice"; readonly times: string; readonly choices: readonly Part[][] };

const CLASSES: Record<string, string> = {
  alnum: "a-zA-Z0-9",
  alpha: "a-zA-Z",
  blank: " \\t",
  digit: "0-9",
  lower: "a-z",
  punct: "!-/:-@\\[-`{-~",
  space: "\\s",
  upper: "A-Z",
  word: "\\w",
  xdigit: "0-9A-Fa-f",
};

const SET = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|(?!\[:[a-z]+:\])[^\]/])*)\]/y;
const RANGE = /\{(?:(\d{1,9})\.\.(\d{1,9})|([a-zA-Z])\.\.([a-zA-Z]))\}/y;

class Parser {
  private at = 0;
  /** The places of brackets that turned out to be plain text. */
  private readonly plain = new Set<number>();

  constructor(private readonly pattern: string) {}

  parts(stops = "", depth = 0): Part[] {
    const { pattern } = this;
    if (depth > MOST_DEPTH) throw tooHard(pattern);
    const parts: Part[] = [];
    while (this.at < pattern.length && !stops.includes(pattern[this.at]))
      parts.push(this.range() ?? this.choice(depth) ?? this.set() ?? this.single());
    return parts;
  }

  private take(form: RegExp): RegExpExecArray | null {
    form.lastIndex = this.at;
    const found = form.exec(this.pattern);
    if (found) this.at = form.lastIndex;
    return found;
  }

  private single(): Part {
    if (this.take(/(?<=^|[/{,])\*\*(\/|(?=$|[,}]))/y))
      return this.pattern[this.at - 1] === "/" ? { kind: "**" } : once([[{ kind: "**" }, { kind: "*" }]]);
    if (this.take(/\*+(?!\()/y) ?? this.take(/\*/y)) return { kind: "*" };
    if (this.take(/\?/y)) return { kind: "set", set: /./su };
    return textPart(this.take(/\\?(.)/suy)?.[1] ?? "");
  }

  /** `[a-f]` also matches itself, since brackets are common in names. */
  private set(): Part | null {
    const [whole, not, members] = this.take(SET) ?? [];
    if (!whole) return null;
    const source = members.replace(/\[:(\w+):\]|\\?([\\[\]^])|\\(.)/gs, (_, name, special, other) =>
      name ? (Object.hasOwn(CLASSES, name) ? CLASSES[name] : "") : special ? `\\${special}` : other,
    );
    try {
      return once([[{ kind: "set", set: new RegExp(`[${not && "^"}${source}]`, "u") }], [textPart(whole)]]);
    } catch {
      return textPart(whole);
    }
  }

  private range(): Part | null {
    const [whole, from, to, first, last] = this.take(RANGE) ?? [];
    if (!whole) return null;
    if (first) return { kind: "set", set: new RegExp(`[${[first, last].sort().join("-")}]`) };
    const [least, most] = [Number(from), Number(to)].sort((a, b) => a - b);
    if (most - least > 10_000) throw tooHard(this.pattern);
    const width = /^0\d/.test(from) || /^0\d/.test(to) ? Math.max(from.length, to.length) : 0;
    return once(Array.from({ length: most - least + 1 }, (_, i) => [textPart(`${least + i}`.padStart(width, "0"))]));
  }

  /** A bare parenthesis or brace with no choice in it is itself. */
  private choice(depth: number): Part | null {
    const start = this.at;
    const [opening, times] = (!this.plain.has(start) && this.take(/\{|([@?*+!]?)\(/y)) || [];
    if (!opening) return null;
    const stops = opening === "{" ? ",}" : "|)";
    const choices = [this.parts(stops, depth + 1)];
    while (this.pattern[this.at++] === stops[0]) choices.push(this.parts(stops, depth + 1));
    if (this.pattern[this.at - 1] === stops[1] && (choices.length > 1 || /[@+!]/.test(opening)))
      return { kind: "choice", times: times || "@", choices };
    this.plain.add(start);
    this.at = start;
    return null;
  }
}

function textPart(text: string): Part {
  return { kind: "text", text };
}

function once(choices: Part[][]): Part {
  return { kind: "choice", times: "@", choices };
}

function tooHard(pattern: string): Error {
  return usageError(`The glob ${pattern} is too complex. Use a simpler one, or name the files.`);
}

/** One path against a pattern. No wildcard matches a slash, or the dot that starts a name. */
class Match {
  /** Whether some of the pattern was left when the path had been used up. */
  wantsMore = false;
  private steps = 0;

  constructor(
    private readonly pattern: string,
    private readonly path: string,
  ) {}

  ends(parts: readonly Part[], starts: ReadonlySet<number>): ReadonlySet<number> {
    let reached = starts;
    for (let i = 0; i < parts.length && reached.size > 0; i++) {
      this.wantsMore ||= reached.has(this.path.length);
      reached = this.after(parts[i], reached);
      this.steps += reached.size + 1;
      if (this.steps > MOST_STEPS) throw tooHard(this.pattern);
    }
    return reached;
  }

  private isWild(at: number): boolean {
    const { path } = this;
    return at < path.length && path[at] !== "/" && (path[at] !== "." || (at > 0 && path[at - 1] !== "/"));
  }

  private after(part: Part, starts: ReadonlySet<number>): ReadonlySet<number> {
    if (part.kind === "choice") return this.afterChoice(part.times, part.choices, starts);
    const { path } = this;
    const isRepeated = part.kind === "*" || part.kind === "**";
    const ends = new Set(isRepeated ? starts : []);
    // A set visits what is added to it meanwhile.
    for (const at of isRepeated ? ends : starts) {
      if (part.kind === "text") {
        if (path.startsWith(part.text, at)) ends.add(at + part.text.length);
      } else if (!this.isWild(at)) {
        if (part.kind === "*" && path[at] === ".") ends.delete(at);
      } else if (part.kind === "set") {
        const character = String.fromCodePoint(path.codePointAt(at) ?? 0);
        if (part.set.test(character)) ends.add(at + character.length);
      } else ends.add(part.kind === "*" ? at + 1 : path.indexOf("/", at) + 1 || at);
    }
    return ends;
  }

  private afterChoice(times: string, choices: readonly Part[][], starts: ReadonlySet<number>): ReadonlySet<number> {
    const any = (from: ReadonlySet<number>): number[] => choices.flatMap((parts) => [...this.ends(parts, from)]);
    if (times === "!") {
      const others = [...starts].flatMap((at) => {
        const taken = new Set(any(new Set([at])));
        return [...this.ends([{ kind: "*" }], new Set([at]))].filter((end) => !taken.has(end));
      });
      return new Set(others);
    }
    const ends = new Set([...any(starts), ...("?*".includes(times) ? starts : [])]);
    if ("*+".includes(times)) for (const at of ends) for (const end of any(new Set([at]))) ends.add(end);
    return ends;
  }
}

/** Paths have forward slashes. */
export interface Glob {
  matches(path: string): boolean;
  /** Whether anything below the folder could match. */
  enters(folder: string): boolean;
}

export function parseGlob(pattern: string): Glob {
  const parts = new Parser(pattern).parts();
  return {
    matches: (path) => new Match(pattern, path).ends(parts, new Set([0])).has(path.length),
    enters(folder) {
      const match = new Match(pattern, `${folder}/`);
      match.ends(parts, new Set([0]));
      return match.wantsMore;
    },
  };
}
