import type { ByteSource } from "../../io/byte-source.js";
import { type Unpack, unpacker } from "../columnar/codecs.js";
import { check } from "../columnar/damage.js";
import { Ranges } from "../columnar/ranges.js";
import type { Values } from "../columnar/values.js";
import type { Node, Range } from "./record-batch.js";
import type { ArrowField } from "./schema.js";

export interface ArrowArray {
  readonly length: number;
  readonly at: Values;
}

export type Dictionaries = (field: ArrowField) => Promise<ArrowArray>;

/** The bytes of one column of a record batch. Once it is prepared they are read, and unpacked, as they are asked for. */
export class Buffers {
  private readonly ranges: Ranges;
  private unpack: Unpack | undefined;
  private readonly held = new Map<Range, Uint8Array>();
  private readonly dictionaries = new Map<ArrowField, ArrowArray>();

  constructor(
    source: ByteSource,
    private readonly codec: string | undefined,
  ) {
    this.ranges = new Ranges(source);
  }

  /** Of the structs `around` the column, only the bitmaps are wanted. */
  async prepare(node: Node, around: readonly Node[], dictionaries: Dictionaries): Promise<void> {
    if (this.codec) this.unpack ??= await unpacker(this.codec);
    for (const { buffers } of around) await this.ranges.fetch(...buffers[0]);
    for (const range of node.buffers) await this.ranges.fetch(...range);
    const { field, children, length } = node;
    if (field.dictionary && length > 0 && !this.dictionaries.has(field)) {
      this.dictionaries.set(field, await dictionaries(field));
    }
    for (const child of children) await this.prepare(child, [], dictionaries);
  }

  dictionary(field: ArrowField): ArrowArray {
    const dictionary = this.dictionaries.get(field);
    check(dictionary, "a column has no dictionary");
    return dictionary;
  }

  whole(range: Range): Uint8Array {
    const bytes = this.held.get(range) ?? this.unpacked(this.ranges.read(...range));
    this.held.set(range, bytes);
    return bytes;
  }

  /** The bytes of a buffer from `from` up to `to`. Only a packed one is read whole. */
  part(range: Range, from: number, to: number): Uint8Array {
    const whole = this.unpack && this.whole(range);
    const length = whole ? whole.length : range[1] - range[0];
    check(from >= 0 && to <= length, `${length} bytes hold values that need ${to}`);
    return whole ? whole.subarray(from, to) : this.ranges.read(range[0] + from, range[0] + to);
  }

  private unpacked(bytes: Buffer): Uint8Array {
    if (!this.unpack || bytes.length === 0) return bytes;
    const length = Number(bytes.readBigInt64LE(0));
    return length === -1 ? bytes.subarray(8) : this.unpack(bytes.subarray(8), length);
  }
}
