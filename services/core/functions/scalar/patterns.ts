/** Regular expressions, through `re2js`, which takes time in proportion to the text whatever the pattern. */

import type { RE2JS } from "re2js";
import type { Value } from "../../columns/schema.js";
import { GeoshardError, messageOf, refuse } from "../../errors.js";
import { listOf } from "../../rows/nested.js";
import { shown } from "../../words.js";
import { type ParameterList, type ScalarOverload, type Signature, taking } from "../entry.js";
import { listType } from "../typing/types.js";
import { concatenated, replacedEach } from "./characters.js";
import { entry, perValue, type ScalarEntry } from "./define.js";

const TEXT = { type: "string" } as const;
/** PostgreSQL's escapes that RE2 spells in another way. */
const RESPELLED: Readonly<Record<string, string>> = { y: "\\b", Y: "\\B", Z: "\\z", b: "\\x08", B: "\\\\" };

let library: typeof RE2JS | undefined;

async function load(): Promise<void> {
  library ??= (await import("re2js")).RE2JS;
}

function compile(pattern: string, flags: string): RE2JS {
  if (!library) throw new GeoshardError("internal", "RE2 is not loaded.");
  const unknown = /[^gicnm]/.exec(flags);
  if (unknown)
    refuse(
      `A regular expression has no flag ${shown(unknown[0])}. The flags are i, c, n and, to replace every match, g.`,
    );
  const source = pattern.replace(/\\(.)/gs, (written, letter: string) => RESPELLED[letter] ?? written);
  const folding = flags.lastIndexOf("i") > flags.lastIndexOf("c") ? library.CASE_INSENSITIVE : 0;
  // PostgreSQL takes the longest match, unless a quantifier asks for the shortest.
  const length = /[*+?}]\?/.test(pattern.replace(/\\./gs, "x")) ? 0 : library.LONGEST_MATCH;
  try {
    return library.compile(source, folding | length | (/[nm]/.test(flags) ? library.MULTILINE : library.DOTALL));
  } catch (error) {
    return refuse(
      `The regular expression ${shown(pattern)} cannot be used: ${messageOf(error)}. Back references and lookarounds are not supported.`,
    );
  }
}

type Matching = (expression: RE2JS, text: string, ...rest: string[]) => Value;

/** Its arguments are a text, a pattern and perhaps more, of which `flags` holds the flags. The last pattern is kept. */
function matching(parameters: ParameterList, result: Signature["result"], apply: Matching, flags = ""): ScalarOverload {
  const signature = taking(parameters);
  const flagsAt = signature.names?.indexOf("flags") ?? -1;
  return {
    ...signature,
    result,
    load,
    kernel(call) {
      let last: { pattern: string; flags: string; expression: RE2JS } | undefined;
      return perValue(call, (...values: string[]) => {
        const [text, pattern, ...rest] = values;
        const own = values[flagsAt] ?? flags;
        if (last?.pattern !== pattern || last.flags !== own)
          last = { pattern, flags: own, expression: compile(pattern, own) };
        return apply(last.expression, text, ...rest);
      });
    },
  };
}

const finds: Matching = (expression, text) => expression.test(text);
const misses: Matching = (expression, text) => !expression.test(text);

/** Of the first match: its groups, or if the pattern has none, the whole of it. */
function groupsOf(expression: RE2JS, text: string): (string | null)[] | null {
  const matcher = expression.matcher(text);
  if (!matcher.find()) return null;
  const count = matcher.groupCount();
  return count === 0 ? [matcher.group(0)] : Array.from({ length: count }, (_, i) => matcher.group(i + 1));
}

const replaced: Matching = (expression, text, replacement, flags) => {
  const matcher = expression.matcher(text);
  const expand = (_: string, mark: string): string => {
    if (mark === "\\") return mark;
    const group = mark === "&" ? 0 : Number(mark);
    return (group <= matcher.groupCount() && matcher.group(group)) || "";
  };
  function* pieces(): Generator<string> {
    let done = 0;
    for (let isFirst = true; (isFirst || flags.includes("g")) && matcher.find(); isFirst = false) {
      yield text.slice(done, matcher.start()) + replacedEach(replacement, /\\([1-9&\\])/g, expand);
      done = matcher.end();
    }
    yield text.slice(done);
  }
  return concatenated(pieces());
};

const TWO = ["string", "string"] as const;
const SEARCH = { string: "string", pattern: "string" } as const;
const FLAGS = { flags: ["string", ""] } as const;

export const PATTERNS: readonly ScalarEntry[] = [
  entry(
    "~",
    "Whether a regular expression matches somewhere in a text.",
    ["'A12' ~ '^[A-Z]\\d+$'", "true"],
    matching(TWO, "boolean", finds),
  ),
  entry(
    "~*",
    "The same in any letter case.",
    ["'Main St' ~* 'st(reet)?$'", "true"],
    matching(TWO, "boolean", finds, "i"),
  ),
  entry("!~", "Whether it matches nowhere.", ["'abc' !~ '\\d'", "true"], matching(TWO, "boolean", misses)),
  entry("!~*", "The same in any letter case.", ["'abc' !~* 'B'", "false"], matching(TWO, "boolean", misses, "i")),
  entry(
    "regexp_like",
    "As `~`, with flags: `i` for any case, and `n` to match by lines.",
    ["regexp_like('ABC', 'b', 'i')", "true"],
    matching({ ...SEARCH, ...FLAGS }, "boolean", finds),
  ),
  entry(
    "regexp_match",
    "A list of the groups of the first match, or null.",
    ["regexp_match('x 12-7', '(\\d+)-(\\d+)')", "{12,7}"],
    matching(
      { ...SEARCH, ...FLAGS },
      () => listType(TEXT),
      (expression, text) => {
        const groups = groupsOf(expression, text);
        return groups && listOf(TEXT, groups);
      },
    ),
  ),
  entry(
    "regexp_replace",
    "Replaces the first match, or with the flag `g` all. `\\1` is a group, and `\\&` the match.",
    ["regexp_replace('a1b22', '(\\d+)', '<\\1>', 'g')", "a<1>b<22>"],
    matching({ ...SEARCH, replacement: "string", ...FLAGS }, "string", replaced),
  ),
];

/** `substring(text from pattern)`. */
export const FIRST_GROUP = matching(TWO, "string", (expression, text) => groupsOf(expression, text)?.[0] ?? null);
