/** LIKE patterns, matched on UTF-8 in time proportional to the text's length times the pattern's at worst. */
import { refuse } from "../../errors.js";

const ANY = -1;
const ONE = -2;
const PERCENT = 0x25;
const BACKSLASH = 0x5c;
const UNDERSCORE = 0x5f;

export class LikePattern {
  /** A byte, `ANY` or `ONE` each, up to the last wildcard. */
  private readonly steps: Int32Array;
  /** The bytes after that, which can only be at the end of the text. */
  private readonly suffix: Int32Array;

  constructor(pattern: string) {
    const bytes = Buffer.from(pattern);
    const steps: number[] = [];
    for (let i = 0; i < bytes.length; i++) {
      if (bytes[i] === PERCENT) steps.push(ANY);
      else if (bytes[i] === UNDERSCORE) steps.push(ONE);
      else {
        if (bytes[i] === BACKSLASH && ++i === bytes.length) refuse("A LIKE pattern ends with a backslash. Double it.");
        steps.push(bytes[i]);
      }
    }
    const cut = steps.findLastIndex((step) => step < 0) + 1;
    this.steps = Int32Array.from(steps.slice(0, cut));
    this.suffix = Int32Array.from(steps.slice(cut));
  }

  /** Only the last `%` is ever tried again: what an earlier one could take, the later one can take too. */
  matches(text: Uint8Array, start: number, wholeEnd: number): boolean {
    const { steps, suffix } = this;
    const end = wholeEnd - suffix.length;
    if (end < start) return false;
    for (let i = 0; i < suffix.length; i++) if (text[end + i] !== suffix[i]) return false;
    let step = 0;
    let retryStep = -1;
    let retryAt = 0;
    for (let at = start; at < end; ) {
      const wanted = step < steps.length ? steps[step++] : 0x100;
      if (wanted === ANY) {
        if (step === steps.length) return true;
        retryStep = step;
        retryAt = at;
      } else if (wanted === ONE) at = afterCharacter(text, at, end);
      else if (wanted === text[at]) at++;
      else if (retryStep < 0) return false;
      else {
        step = retryStep;
        at = afterCharacter(text, retryAt, end);
        const first = steps[step];
        if (first >= 0) while (at < end && text[at] !== first) at++;
        retryAt = at;
      }
    }
    while (step < steps.length && steps[step] === ANY) step++;
    return step === steps.length;
  }
}

export function afterCharacter(text: Uint8Array, at: number, end: number): number {
  let next = at + 1;
  while (next < end && (text[next] & 0xc0) === 0x80) next++;
  return next;
}

/** The pattern with a backslash in place of its own escape character, which may be none. */
export function likeEscape(pattern: string, marker: string): string {
  if ([...marker].length > 1) refuse("The ESCAPE of a LIKE pattern is one character or none.");
  let isEscaped = false;
  const characters = [...pattern].map((character) => {
    const wasEscaped = isEscaped;
    isEscaped = !wasEscaped && character === marker;
    return isEscaped ? "\\" : character === "\\" && !wasEscaped ? "\\\\" : character;
  });
  return characters.join("");
}
