/** Values as they lie in a page or a buffer, read in place. */
import { viewOf } from "../../view.js";
import { check } from "./damage.js";

/** A run of bytes. A column moves one span from value to value, so it holds only until the next read. */
export class Span {
  readonly bytes: Buffer;
  readonly view: DataView;
  start = 0;
  end: number;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.view = new DataView(buffer, byteOffset, length);
    this.end = length;
  }

  moveTo(start: number, end: number): this {
    check(start >= 0 && start <= end && end <= this.bytes.length, "a value lies outside its buffer");
    this.start = start;
    this.end = end;
    return this;
  }

  slice(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  text(): string {
    return this.bytes.toString("utf8", this.start, this.end);
  }
}

/** JSON text that goes into a nested value as it is. */
export class JsonText {
  constructor(readonly text: string) {}
}

/** A struct or a map is a `Map`. A 64-bit integer is a number while that is exact. */
export type Cell = null | boolean | number | bigint | string | Span | JsonText | Cell[] | Map<string, Cell>;

export type Values = (index: number) => Cell;

export function int64At(view: DataView, at: number): number | bigint {
  const high = view.getInt32(at + 4, true);
  if (high < 0x200000 && high > -0x200000) return high * 0x100000000 + view.getUint32(at, true);
  return view.getBigInt64(at, true);
}

function checkHolds(bytes: Uint8Array, needed: number): void {
  check(needed <= bytes.length, `${bytes.length} bytes hold values that need ${needed}`);
}

export function checkIntegerWidth(width: number): void {
  check([1, 2, 4, 8, 16, 32].includes(width), `an integer has ${width} bytes`);
}

/** Signed, little-endian. */
export function integers(bytes: Uint8Array, count: number, width: number): (index: number) => number | bigint {
  checkIntegerWidth(width);
  checkHolds(bytes, count * width);
  const view = viewOf(bytes);
  if (width === 1) return (i) => view.getInt8(i);
  if (width === 2) return (i) => view.getInt16(i * 2, true);
  if (width === 4) return (i) => view.getInt32(i * 4, true);
  if (width === 8) return (i) => int64At(view, i * 8);
  return (i) => {
    let value = 0n;
    for (let at = width - 8; at >= 0; at -= 8) value = (value << 64n) | view.getBigUint64(i * width + at, true);
    return BigInt.asIntN(width * 8, value);
  };
}

export function floats(bytes: Uint8Array, count: number, width: number): Values {
  checkHolds(bytes, count * width);
  const view = viewOf(bytes);
  if (width === 2) return (i) => halfFloat(view.getUint16(i * 2, true));
  return width === 4 ? (i) => view.getFloat32(i * 4, true) : (i) => view.getFloat64(i * 8, true);
}

export function halfFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? 2 ** (exponent - 15) * (1 + fraction) : 2 ** -14 * fraction);
}

export function booleans(bytes: Uint8Array, count: number): (index: number) => boolean {
  checkHolds(bytes, Math.ceil(count / 8));
  return (i) => (bytes[i >>> 3] & (1 << (i & 7))) !== 0;
}

export function fixedSpans(bytes: Uint8Array, count: number, width: number): Values {
  checkHolds(bytes, count * width);
  const span = new Span(bytes);
  return (i) => span.moveTo(i * width, (i + 1) * width);
}
