import { isUtf8 } from "node:buffer";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { Split } from "../contract/format.js";
import { MAX_CELL_BYTES, MAX_RECORD_BYTES } from "../contract/limits.js";

export const LF = 0x0a;
export const CR = 0x0d;

/** What a scanning function returns when the bytes end before the thing that it scans. */
export const INCOMPLETE = -1;

const READ_BYTES = 2 << 20;
const LEAST_READ = 16 << 10;
/** A window is this large only while it holds a huge record, which is then worth a native search. */
export const HUGE_BYTES = 8 << 20;

/** How the message about invalid UTF-8 starts. The driver then has the file decoded from another encoding. */
export const NOT_UTF8 = "the text is not valid UTF-8";

export const TOO_LONG = `a record is over ${MAX_RECORD_BYTES >> 20} MiB`;

/** A fault in one record, before its line is known. `at` is a position in the window, where there is one. */
export class BadRecord extends Error {
  constructor(
    message: string,
    readonly at?: number,
  ) {
    super(message);
  }
}

/** A few MB of a UTF-8 file at a time, or more where one record needs it. */
export class TextWindow {
  bytes: Buffer = Buffer.alloc(0);
  /** The bytes before this position are known to be UTF-8. */
  valid = 0;

  /** `base` is where `bytes` starts in the file. Little is read beyond `wanted` until a record needs it. */
  constructor(
    private readonly source: ByteSource,
    public base: number,
    private readonly wanted: number,
  ) {}

  /** Whether the file ends where `bytes` does. */
  get isLast(): boolean {
    return this.base + this.bytes.length >= this.source.size;
  }

  /** Drops the bytes before `at`, which becomes position 0, and reads on. */
  async advance(at: number): Promise<void> {
    const kept = this.bytes.length - at;
    if (kept >= MAX_RECORD_BYTES) {
      throw new BadRecord(`${TOO_LONG}. Is a quote or bracket left open?`, at);
    }
    this.base += at;
    const more = Math.max(
      kept < HUGE_BYTES ? kept : kept * 3,
      LEAST_READ,
      Math.min(READ_BYTES, this.wanted - this.base + LEAST_READ),
    );
    this.bytes = await this.source.read(this.base, this.base + Math.min(kept + more, MAX_RECORD_BYTES));
    // The last character may be cut, so the records that reach it are checked on their own.
    let whole = this.bytes.length;
    while (whole > 0 && this.bytes[whole - 1] >= 0x80) whole--;
    this.valid = isUtf8(this.bytes.subarray(0, whole)) ? whole : 0;
  }

  checkUtf8(start: number, end: number): void {
    if (end <= this.valid || isUtf8(this.bytes.subarray(start, end))) return;
    throw new BadRecord(`${NOT_UTF8}. Name the encoding with --encoding.`, start);
  }
}

/** Where the text starts, after any byte-order mark. */
export async function textStart(source: ByteSource): Promise<number> {
  const head = (await source.read(0, 3)).toString("hex");
  if (head.startsWith("fffe") || head.startsWith("feff")) {
    throw new GeoshardError("bad-input", `${source.name} is UTF-16 text. Save it as UTF-8.`);
  }
  if (head.startsWith("1f8b")) throw new GeoshardError("bad-input", `${source.name} is gzipped. Unpack it first.`);
  return head === "efbbbf" ? 3 : 0;
}

/** The position after the first LF, CRLF or CR from `from`. The end of the file also ends a line. */
export function nextLine(bytes: Buffer, from: number, isLast: boolean): number {
  const { length } = bytes;
  for (let at = from; at < length; at++) {
    if (at === from + LEAST_READ) {
      const rest = bytes.subarray(at, bytes.indexOf(LF, at) + 1 || length);
      at += rest.includes(CR) ? rest.indexOf(CR) : rest.length - 1;
    }
    const byte = bytes[at];
    if (byte > CR) continue;
    if (byte === LF) return at + 1;
    if (byte === CR && at + 1 < length && bytes[at + 1] !== LF) return at + 1;
  }
  return isLast ? length : INCOMPLETE;
}

/** The first position from `from`, which is above 0, at which a line starts or the file ends. If none is before `end`, any later one. */
export async function lineStart(source: ByteSource, from: number, end: number): Promise<number> {
  for (let at = from - 1, length = LEAST_READ; ; length = Math.min(length * 2, READ_BYTES)) {
    const bytes = await source.read(at, at + length);
    const next = nextLine(bytes, 0, at + length >= source.size);
    if (next !== INCOMPLETE) return at + next;
    at += length - 1;
    // Otherwise every split inside a huge line would read to its end.
    if (at >= end) return at;
  }
}

/** The number of the line that holds `position`. It reads all that comes before, so it is for errors. */
export async function lineAt(source: ByteSource, position: number): Promise<number> {
  let line = 1;
  for (let base = 0; base < position; base += READ_BYTES) {
    const bytes = await source.read(base, Math.min(base + READ_BYTES, position) + 1);
    const end = Math.min(READ_BYTES, position - base);
    for (let at = 0; at < end; at++) if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) line++;
  }
  return line;
}

/** Cuts a file evenly. The first split also has the `header` bytes. */
export function byteSplits(size: number, bytes: number, header: number): Split[] {
  const count = Math.max(1, Math.ceil((size - header) / Math.max(1, bytes)));
  const edge = (i: number): number => (i === 0 ? 0 : header + Math.round((size - header) * (i / count)));
  return Array.from({ length: count }, (_, i) => ({ start: edge(i), end: edge(i + 1), exact: i === 0 }));
}

/** A piece of the user's text, safe and short enough for a one-line message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

export function listed(names: readonly string[]): string {
  const shown = names.slice(0, 40).map(quoted).join(", ");
  return names.length > 40 ? `${shown} and ${names.length - 40} more` : shown;
}

export function checkCellSize(bytes: number): void {
  if (bytes > MAX_CELL_BYTES) throw new BadRecord(`a value is over ${MAX_CELL_BYTES >> 20} MiB. Split or simplify it.`);
}
