import { formatDouble } from "../../columns/text.js";
import { formatOrdinate } from "../../geometry/wkt.js";

const SCALE = 1e7;
const ZERO = 0x30;

/** Below this, a loop over bytes beats a call into the runtime. */
const SHORT = 48;

/** Text that is written often, held so that it is copied four bytes at a time. */
export class Literal {
  readonly length: number;
  readonly words: Int32Array;

  constructor(text: string) {
    this.length = Buffer.byteLength(text);
    this.words = new Int32Array(Math.ceil(this.length / 4));
    Buffer.from(this.words.buffer).write(text);
  }
}

/** UTF-8 output that grows as it is written. */
export class TextBuffer {
  private bytes: Buffer;
  private view: DataView;
  private end = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.alloc(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.end++] = value;
  }

  text(text: string): void {
    this.reserve(text.length < 1 << 16 ? text.length * 3 : Buffer.byteLength(text));
    const { bytes, end } = this;
    let copied = 0;
    if (text.length < SHORT)
      for (; copied < text.length && text.charCodeAt(copied) < 0x80; copied++)
        bytes[end + copied] = text.charCodeAt(copied);
    this.end += copied === text.length ? copied : bytes.write(text, end);
  }

  literal({ length, words }: Literal): void {
    this.reserve(length + 3);
    const { view, end } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(end + i * 4, words[i], true);
    this.end += length;
  }

  copy(source: Buffer, start: number, stop: number): void {
    const length = stop - start;
    this.reserve(length);
    const { bytes, end } = this;
    if (length < SHORT) for (let i = 0; i < length; i++) bytes[end + i] = source[start + i];
    else source.copy(bytes, end, start, stop);
    this.end += length;
  }

  integer(value: number | bigint): void {
    if (typeof value === "number" && Math.abs(value) < 1e8) this.double(value);
    else this.text(String(value));
  }

  /** The text of `formatDouble`. Up to 15 digits, only one decimal gives a double, so those need no search. */
  double(value: number): void {
    const size = Math.abs(value);
    const scaled = Math.round(size * SCALE);
    if (!(size < 1e8 && scaled / SCALE === size && (scaled >= 10 || scaled === 0))) {
      this.text(formatDouble(value));
      return;
    }
    this.reserve(17);
    if (value < 0) this.bytes[this.end++] = 0x2d;
    const whole = size | 0;
    let width = 1;
    for (let limit = 10; whole >= limit; limit *= 10) width++;
    this.digits(whole, width);
    const fraction = (scaled - whole * SCALE) | 0;
    if (fraction === 0) return;
    this.bytes[this.end++] = 0x2e;
    this.digits(fraction, 7);
    while (this.bytes[this.end - 1] === ZERO) this.end--;
  }

  /** The text of `formatOrdinate`. */
  ordinate(value: number): void {
    if (value !== 0 && Math.abs(value) < 1e8) this.double(value);
    else this.text(formatOrdinate(value));
  }

  finish(): Uint8Array {
    return this.bytes.subarray(0, this.end);
  }

  private digits(value: number, width: number): void {
    const { bytes, end } = this;
    for (let at = end + width - 1, rest = value; at >= end; at--) {
      const next = (rest / 10) | 0;
      bytes[at] = ZERO + rest - next * 10;
      rest = next;
    }
    this.end += width;
  }

  private reserve(length: number): void {
    if (this.end + length <= this.bytes.length) return;
    const bytes = Buffer.alloc(Math.max(this.bytes.length * 2, this.end + length));
    this.bytes.copy(bytes, 0, 0, this.end);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
