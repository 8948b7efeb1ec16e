import { copyBytes } from "../columns/copy-bytes.js";
import { type Heap, heapOf } from "../columns/vector.js";

/** Bytes and varints in a buffer that grows, and that can be used again by setting `length`. */
export class ByteWriter {
  heap: Heap = heapOf(Buffer.allocUnsafeSlow(1024));
  length = 0;

  byte(value: number): void {
    const at = this.reserve(1);
    this.heap.bytes[at] = value;
  }

  /** Up to 2 ** 53. */
  varint(value: number): void {
    let at = this.reserve(8);
    const { bytes } = this.heap;
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) bytes[at++] = (rest % 128) | 128;
    for (; rest > 127; rest >>>= 7) bytes[at++] = rest | 128;
    bytes[at] = rest;
    this.length = at + 1;
  }

  copy({ view }: Heap, start: number, end: number): void {
    const at = this.reserve(end - start);
    copyBytes(view, start, end - start, this.heap.view, at);
  }

  /** Bytes after their length. */
  sized(source: Heap, start: number, end: number): void {
    this.varint(end - start);
    this.copy(source, start, end);
  }

  text(text: string): void {
    const size = Buffer.byteLength(text);
    this.varint(size);
    const at = this.reserve(size);
    this.heap.bytes.write(text, at);
  }

  /** Takes so many bytes of `heap`, which may be replaced, and returns where they start. */
  reserve(size: number): number {
    const at = this.length;
    const old = this.heap.bytes;
    this.length += size;
    if (this.length > old.length) {
      this.heap = heapOf(Buffer.allocUnsafeSlow(Math.max(this.length, old.length * 2)));
      old.copy(this.heap.bytes, 0, 0, at);
    }
    return at;
  }

  /** A view, until the next write. */
  written(): Buffer {
    return this.heap.bytes.subarray(0, this.length);
  }
}

export function varintBytes(value: number): number {
  return value < 128 ? 1 : 1 + varintBytes(Math.floor(value / 128));
}

/** Reads what a `ByteWriter` wrote. */
export class ByteReader {
  constructor(
    private readonly bytes: Uint8Array,
    public at: number,
  ) {}

  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
      if (!(byte >= 128)) return value;
    }
  }
}
