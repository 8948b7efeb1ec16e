import { BadValue, utf8Text } from "./typed-values.js";

/** A FlatBuffers table that checks every offset. The library's own reader takes bytes outside the buffer as zeros. */
export class FlatTable {
  private readonly slotsAt: number;
  private readonly slots: number;

  constructor(
    readonly bytes: Buffer,
    private readonly at: number,
  ) {
    const vtable = at - bytes.readInt32LE(this.within(at, 4));
    const length = bytes.readUInt16LE(this.within(vtable, 4));
    if (length < 4 || length % 2 !== 0) throw new BadValue("a table is malformed");
    this.slotsAt = this.within(vtable, length) + 4;
    this.slots = (length - 4) / 2;
  }

  static root(bytes: Buffer): FlatTable {
    if (bytes.length < 4) throw new BadValue("a table is empty");
    return new FlatTable(bytes, bytes.readUInt32LE(0));
  }

  signed(slot: number, size: number, absent = 0): number {
    const at = this.field(slot, size);
    if (at === 0) return absent;
    return size === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, size);
  }

  unsigned(slot: number, size: 1 | 2 | 4 | 8, absent = 0): number {
    const at = this.field(slot, size);
    if (at === 0) return absent;
    return size === 8 ? Number(this.bytes.readBigUInt64LE(at)) : this.bytes.readUIntLE(at, size);
  }

  /** Where the elements of a vector begin in `bytes`, and how many there are. */
  vector(slot: number, elementSize: number): { at: number; count: number } {
    const field = this.field(slot, 4);
    if (field === 0) return { at: 0, count: 0 };
    const at = this.within(this.follow(field), 4);
    const count = this.bytes.readUInt32LE(at);
    return { at: this.within(at + 4, count * elementSize), count };
  }

  /** From a vector of structs of `stride` bytes, the 64-bit integer at `offset` in each. */
  longs(slot: number, stride: number, offset = 0): number[] {
    const { at, count } = this.vector(slot, stride);
    return Array.from({ length: count }, (_, i) => Number(this.bytes.readBigInt64LE(at + i * stride + offset)));
  }

  text(slot: number): string {
    const { at, count } = this.vector(slot, 1);
    return utf8Text(this.bytes, at, at + count);
  }

  table(slot: number): FlatTable | null {
    const field = this.field(slot, 4);
    return field === 0 ? null : new FlatTable(this.bytes, this.follow(field));
  }

  *tables(slot: number): Generator<FlatTable> {
    const { at, count } = this.vector(slot, 4);
    for (let i = 0; i < count; i++) yield new FlatTable(this.bytes, this.follow(at + i * 4));
  }

  private field(slot: number, size: number): number {
    const offset = slot < this.slots ? this.bytes.readUInt16LE(this.slotsAt + slot * 2) : 0;
    return offset === 0 ? 0 : this.within(this.at + offset, size);
  }

  private follow(at: number): number {
    return at + this.bytes.readUInt32LE(at);
  }

  private within(at: number, length: number): number {
    if (at < 0 || at + length > this.bytes.length) throw new BadValue("an offset or a count points outside its record");
    return at;
  }
}
