/** Leads from a location in the parser's tree back to what the user wrote. */
import { GeoshardError, usageError } from "../../../core/errors.js";
import { keyword, type Token } from "./tokens.js";

export interface Name {
  readonly text: string;
  readonly quoted: boolean;
}

/** An error that already shows its place. Its cause has the message without that. */
export class PlacedError extends GeoshardError {
  constructor(
    cause: GeoshardError,
    message: string,
    readonly start: number,
  ) {
    super(cause.code, message, { cause });
  }
}

const SHOWN_BEFORE = 70;
const SHOWN_AFTER = 50;
const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}]/gu;

export class SqlText {
  /** What the parser reads. */
  readonly rewritten: string;
  /** Where each token starts in it, in UTF-8 bytes, as the tree's locations count. */
  private readonly offsets: number[] = [];

  /** `spellings` stand in for the tokens. `script` is absent for a flag's fragment, whose errors are one line. */
  constructor(
    readonly tokens: readonly Token[],
    spellings: readonly string[],
    readonly script?: { readonly text: string; readonly name: string },
  ) {
    let offset = 0;
    for (const spelling of spellings) {
      this.offsets.push(offset);
      offset += Buffer.byteLength(spelling);
    }
    this.rewritten = spellings.join("");
  }

  /** The position among the tokens of the one at a location. The end of the text is past them all. */
  indexAt(location: number): number {
    let [low, high] = [0, this.offsets.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.offsets[middle] <= location) low = middle;
      else high = middle;
    }
    return low;
  }

  locationOf(index: number): number {
    return this.offsets[index];
  }

  tokenAt(location = 0): Token {
    return this.tokens[this.indexAt(location)];
  }

  /** The parts of a dotted name such as `t.fare`, up to a `*`. */
  namesAt(location = 0): Name[] {
    const names: Name[] = [];
    for (let at = this.indexAt(location); this.tokens[at].kind !== "symbol"; at += 2) {
      names.push({ text: this.tokens[at].text, quoted: this.tokens[at].kind !== "word" });
      if (keyword(this.tokens[at + 1]) !== ".") break;
    }
    return names;
  }

  error(message: string, location: number | undefined): unknown {
    return this.placed(usageError(message), location);
  }

  /** The error with its place, unless it has one. The parser gives -1 for what it made up itself. */
  placed(error: unknown, location: number | undefined): unknown {
    if (!this.script || location === undefined || location < 0) return error;
    return placedIn(this.script, error, this.tokenAt(location).start);
  }

  /** Gives a place to the errors of some work. */
  async at<T>(location: number | undefined, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.placed(error, location);
    }
  }
}

/** Adds the line of the text that holds `start`, and a caret under it. */
export function placedIn<T>({ text, name }: { text: string; name: string }, error: T, start: number): T | Error {
  if (!(error instanceof GeoshardError) || error instanceof PlacedError) return error;
  const lines = text.slice(0, start).split(/\r\n?|\n/);
  const before = [...lines[lines.length - 1].slice(-4 * SHOWN_BEFORE)];
  const after = [...text.slice(start, start + 4 * SHOWN_AFTER).split(/[\r\n]/)[0]];
  const label = `${name ? `${printable(name)} line` : "Line"} ${lines.length}: `;
  const head = label + (before.length > SHOWN_BEFORE ? "..." : "") + printable(before.slice(-SHOWN_BEFORE).join(""));
  const tail = printable(after.slice(0, SHOWN_AFTER).join("")) + (after.length > SHOWN_AFTER ? "..." : "");
  const width = [...head.replace(/\p{M}/gu, "").replace(WIDE, "  ")].length;
  const message = `${error.message}\n${(head + tail).trimEnd()}\n${" ".repeat(width)}^`;
  return new PlacedError(error, message, start);
}

function printable(text: string): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replaceAll("\t", " ").replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped);
}
