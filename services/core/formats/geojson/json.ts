/**
 * JSON syntax over bytes. `JSON.parse` alone will not do: it needs the whole text in a string, rounds 64-bit integers
 * and reorders keys that are numbers.
 */
import { MAX_CELL_BYTES, MAX_JSON_DEPTH, MAX_VERTICES } from "../contract/limits.js";
import { BadRecord, HUGE_BYTES, INCOMPLETE, quoted } from "../text/window.js";

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const BACKSLASH = 0x5c;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
const RECORD_SEPARATOR = 0x1e;

function isSpace(byte: number): boolean {
  return (
    byte <= 0x20 && (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09 || byte === RECORD_SEPARATOR)
  );
}

/** Passes white space, and the mark that starts each record of a JSON text sequence. */
export function skipSpace(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && isSpace(bytes[at])) at++;
  return at;
}

function stringEnd(bytes: Buffer, start: number, end: number): number {
  if (end - start > HUGE_BYTES) {
    const quote = bytes.indexOf(QUOTE, start + 1);
    if (quote < 0 || quote >= end) return INCOMPLETE;
    // It is refused for its size, whatever it holds.
    if (quote - start > MAX_CELL_BYTES && bytes[quote - 1] !== BACKSLASH) return quote + 1;
  }
  for (let at = start + 1; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at++;
    else if (byte < 0x20)
      throw new BadRecord("a string holds a line break or control character. Is a quote missing?", at);
  }
  return INCOMPLETE;
}

/** Where the value at `start` ends, or `INCOMPLETE`. Only quotes and brackets are looked at. */
export function valueEnd(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start];
  if (first === QUOTE) return stringEnd(bytes, start, end);
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return wordEnd(bytes, start, end);
  for (let at = start, depth = 0; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      at = stringEnd(bytes, at, end) - 1;
      if (at < 0) break;
    } else if (byte < OPEN_ARRAY) continue;
    // A square bracket and its curly counterpart differ in one bit.
    else if ((byte | 0x20) === CLOSE_OBJECT && --depth === 0) return at + 1;
    else if ((byte | 0x20) === OPEN_OBJECT && ++depth > MAX_JSON_DEPTH) {
      throw new BadRecord(`the JSON is nested more than ${MAX_JSON_DEPTH} deep. Is a bracket left open?`, at);
    }
  }
  return INCOMPLETE;
}

function wordEnd(bytes: Buffer, start: number, end: number): number {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte !== COMMA && (byte | 0x20) !== CLOSE_OBJECT && byte > 0x20) continue;
    if (at === start) throw unexpected(bytes, at, "a value");
    return at;
  }
  return INCOMPLETE;
}

export function unexpected(bytes: Buffer, at: number, expected: string): BadRecord {
  return new BadRecord(`the JSON has ${quoted(bytes.toString("utf8", at, at + 20))} where ${expected} should be.`, at);
}

export function isText(bytes: Buffer, start: number, end: number, ascii: string): boolean {
  if (end - start !== ascii.length) return false;
  for (let i = 0; i < ascii.length; i++) if (bytes[start + i] !== ascii.charCodeAt(i)) return false;
  return true;
}

export function hasEscape(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === BACKSLASH) return true;
  return false;
}

/** Refuses more positions than a geometry may have, before any is parsed. */
export function checkPositions(bytes: Buffer, start: number, end: number): void {
  if (end - start < MAX_VERTICES * 4 || bytes[start] === QUOTE) return;
  let count = 0;
  for (let at = start, isOpen = false; at < end; at++) {
    const byte = bytes[at];
    if (byte === CLOSE_ARRAY && isOpen && ++count > MAX_VERTICES)
      throw new BadRecord(`the geometry has more than ${MAX_VERTICES} vertices. Split or simplify it.`, start);
    if (byte >= OPEN_ARRAY) isOpen = byte === OPEN_ARRAY;
  }
}

export function parseJson(bytes: Buffer, start: number, end: number): unknown {
  checkPositions(bytes, start, end);
  const text = bytes.toString("utf8", start, end);
  try {
    return JSON.parse(text);
  } catch {
    const strict = Buffer.from(withoutNaN(text));
    if (!strict.equals(Buffer.from(text))) return parseJson(strict, 0, strict.length);
    throw new BadRecord(`${quoted(text)} is not valid JSON.`, start);
  }
}

/** Python writes `NaN` and `Infinity`, which JSON lacks. Inside a nested value they become null. */
function withoutNaN(text: string): string {
  if (!/NaN|Infinity/.test(text)) return text;
  let isQuoted = false;
  return text.replace(/\\.|"|\bNaN\b|-?\bInfinity\b/g, (token) => {
    if (token === '"') isQuoted = !isQuoted;
    return isQuoted || token === '"' || token[0] === "\\" ? token : "null";
  });
}

/** The text of a valid value without the white space between its tokens. */
export function compact(bytes: Buffer, start: number, end: number): Buffer {
  const out = Buffer.allocUnsafe(end - start);
  let length = 0;
  for (let at = start; at < end; at = skipSpace(bytes, at, end)) {
    const stop = bytes[at] === QUOTE ? stringEnd(bytes, at, end) : at + 1;
    while (at < stop) out[length++] = bytes[at++];
  }
  const tight = out.subarray(0, length);
  return tight.includes("NaN") || tight.includes("Infinity") ? Buffer.from(withoutNaN(tight.toString())) : tight;
}

/** The keys of the object that was scanned last, and where its values lie. */
export class Members {
  count = 0;
  readonly keys: string[] = [];
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** The bytes of the last key at each position. Objects tend to repeat them, which saves a string. */
  private readonly spellings: string[] = [];

  /** Scans the object at `start`, and returns where it ends or `INCOMPLETE`. */
  scan(bytes: Buffer, start: number, end: number): number {
    this.count = 0;
    if (bytes[start] !== OPEN_OBJECT) throw unexpected(bytes, start, "an object");
    let at = skipSpace(bytes, start + 1, end);
    if (at < end && bytes[at] === CLOSE_OBJECT) return at + 1;
    while (at < end) {
      if (bytes[at] !== QUOTE) throw unexpected(bytes, at, "a name in quotes");
      const keyEnd = stringEnd(bytes, at, end);
      if (keyEnd === INCOMPLETE) break;
      this.setKey(bytes, at, keyEnd);
      at = skipSpace(bytes, keyEnd, end);
      if (at === end) break;
      if (bytes[at] !== COLON) throw unexpected(bytes, at, "a colon");
      at = skipSpace(bytes, at + 1, end);
      this.starts[this.count] = at;
      const stop = at < end ? valueEnd(bytes, at, end) : INCOMPLETE;
      if (stop === INCOMPLETE) break;
      this.ends[this.count++] = stop;
      at = skipSpace(bytes, stop, end);
      if (at === end) break;
      if (bytes[at] === CLOSE_OBJECT) return at + 1;
      if (bytes[at] !== COMMA) throw unexpected(bytes, at, 'a comma or "}"');
      at = skipSpace(bytes, at + 1, end);
    }
    return INCOMPLETE;
  }

  /** The position of a key, or -1. The last one counts, as in `JSON.parse`. */
  find(key: string): number {
    let i = this.count - 1;
    while (i >= 0 && this.keys[i] !== key) i--;
    return i;
  }

  private setKey(bytes: Buffer, start: number, end: number): void {
    const { count } = this;
    if (count < this.spellings.length && isText(bytes, start, end, this.spellings[count])) return;
    this.keys[count] = String(parseJson(bytes, start, end));
    this.spellings[count] = bytes.toString("latin1", start, end);
  }
}
