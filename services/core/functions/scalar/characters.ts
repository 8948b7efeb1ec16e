/** Text by its code points. Nothing here makes an array with an entry for each, which a long text would exhaust a heap with. */
import { refuse } from "../../errors.js";

const SURROGATE = /[\ud800-\udfff]/;
const MOST_CHARACTERS = 1 << 27;
const RUN = 1 << 12;

export function checkLength(length: number): void {
  if (length > MOST_CHARACTERS) refuse("A text would pass 134 million characters. Compute a shorter one.");
}

/** Joins pieces of text, however many and small. */
export function concatenated(pieces: Iterable<string>): string {
  const runs: string[] = [];
  let run: string[] = [];
  let length = 0;
  for (const piece of pieces) {
    length += piece.length;
    checkLength(length);
    if (run.push(piece) < RUN) continue;
    runs.push(run.join(""));
    run = [];
  }
  return runs.join("") + run.join("");
}

function isSecondHalf(text: string, at: number): boolean {
  return (text.charCodeAt(at) & 0xfc00) === 0xdc00;
}

export function lengthOf(text: string): number {
  let { length } = text;
  if (SURROGATE.test(text)) for (let at = 0; at < text.length; at++) if (isSecondHalf(text, at)) length--;
  return length;
}

/** Where the character after the first `count` starts, or with a negative count, where the last ones do. */
function offsetOf(text: string, count: number): number {
  let at = count < 0 ? text.length : 0;
  for (let i = 0; i < count && at < text.length; i++) at += isSecondHalf(text, at + 1) ? 2 : 1;
  for (let i = 0; i > count && at > 0; i--) at -= isSecondHalf(text, at - 1) ? 2 : 1;
  return at;
}

export function slice(text: string, from: number, to = Infinity): string {
  return SURROGATE.test(text) ? text.slice(offsetOf(text, from), offsetOf(text, to)) : text.slice(from, to);
}

export function reversed(text: string): string {
  const runs: string[] = [];
  for (let from = 0, to = 0; from < text.length; from = to) {
    to += isSecondHalf(text, from + RUN) ? RUN + 1 : RUN;
    runs.push([...text.slice(from, to)].reverse().join(""));
  }
  return runs.reverse().join("");
}

export function trimmed(text: string, characters: string, side: "both" | "leading" | "trailing"): string {
  let [from, to] = [0, text.length];
  for (let width = 0; side !== "trailing" && from < to; from += width) {
    width = isSecondHalf(text, from + 1) ? 2 : 1;
    if (!characters.includes(text.slice(from, from + width))) break;
  }
  for (let width = 0; side !== "leading" && from < to; to -= width) {
    width = isSecondHalf(text, to - 1) ? 2 : 1;
    if (!characters.includes(text.slice(to - width, to))) break;
  }
  return text.slice(from, to);
}

/** What lies between separators, which are not empty. */
export function* partsOf(text: string, separator: string): Generator<string> {
  let from = 0;
  for (let at = text.indexOf(separator); at >= 0; at = text.indexOf(separator, from)) {
    yield text.slice(from, at);
    from = at + separator.length;
  }
  yield text.slice(from);
}

export function joinedBy(parts: Iterable<string>, between: string): string {
  function* pieces(): Generator<string> {
    let before = "";
    for (const part of parts) {
      yield before + part;
      before = between;
    }
  }
  return concatenated(pieces());
}

export function replaced(text: string, from: string, to: string): string {
  if (from === "") return text;
  return text.length < RUN && to.length < RUN ? text.split(from).join(to) : joinedBy(partsOf(text, from), to);
}

/** As `text.replace` with a global pattern. */
export function replacedEach(text: string, pattern: RegExp, replace: (...match: string[]) => string): string {
  function* pieces(): Generator<string> {
    let from = 0;
    for (const match of text.matchAll(pattern)) {
      yield text.slice(from, match.index) + replace(...match);
      from = match.index + match[0].length;
    }
    yield text.slice(from);
  }
  return text.length < RUN ? text.replace(pattern, replace) : concatenated(pieces());
}
