/** Encodes one column chunk as snappy pages of plain values, copied from blocks without being decoded. */

import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import type { writeMetadata } from "hyparquet-writer/src/metadata.js";
import { snappyCompress } from "hyparquet-writer/src/snappy.js";
import { valueText } from "../../columns/text.js";
import type { Block } from "../../rows/block.js";

/** hyparquet-writer has its own version of hyparquet, whose types differ from the reader's. */
type Metadata = Parameters<typeof writeMetadata>[1];
export type SchemaElement = Metadata["schema"][number];
export type RowGroup = Metadata["row_groups"][number];
export type ColumnChunk = RowGroup["columns"][number];
type ParquetType = NonNullable<SchemaElement["type"]>;

const PAGE_BYTES = 1 << 20;
const PAGE_VALUES = 1 << 16;

/** The column is optional, or is required inside a struct that is. */
export class ChunkWriter {
  private pages: Uint8Array[] = [];
  private unpacked = 0;
  private entries = 0;
  private nulls = 0;
  private least: number | bigint = Number.POSITIVE_INFINITY;
  private greatest: number | bigint = Number.NEGATIVE_INFINITY;
  private bytes = Buffer.allocUnsafeSlow(1 << 10);
  private view = new DataView(this.bytes.buffer);
  private end = 0;
  /** One bit for each entry of the page, set where it has a value. */
  private readonly levels = new Uint8Array(PAGE_VALUES / 8);
  private count = 0;
  private present = 0;

  constructor(
    private readonly path: string[],
    private readonly type: ParquetType,
  ) {}

  addNull(): void {
    this.nulls++;
    if (++this.count === PAGE_VALUES) this.endPage();
  }

  addFloat(value: number): void {
    const at = this.take(4);
    this.view.setFloat32(at, value, true);
    this.note(value);
    this.endValue();
  }

  add(block: Block, field: number, from: number, to: number): void {
    const { type } = this;
    const isInterval = block.fields[field].type === "interval";
    for (let row = from; row < to; row++) {
      if (block.isNull(row, field)) this.addNull();
      else if (type === "FLOAT") this.addFloat(block.view.getFloat32(block.slot(row, field), true));
      else {
        if (isInterval) this.putText(valueText(block.getBytes(row, field), "interval"));
        else if (type === "BYTE_ARRAY") this.putBytes(block.bytes, block.start(row, field), block.length(row, field));
        else if (type === "BOOLEAN") this.putBit(block.getInt32(row, field) !== 0);
        else this.putNumber(block, row, field);
        this.endValue();
      }
    }
  }

  /** Ends the chunk, which will lie at `offset` in the file, and starts the next. */
  finish(offset: number): { pages: Uint8Array[]; chunk: ColumnChunk } {
    this.endPage();
    const { pages, type, least, greatest } = this;
    const bound = (value: number | bigint, zero: number): number | bigint =>
      type === "INT64" ? BigInt(value) : value === 0 && type !== "INT32" ? zero : value;
    const bounds = least <= greatest && { min_value: bound(least, -0), max_value: bound(greatest, 0) };
    const chunk: ColumnChunk = {
      file_offset: BigInt(offset),
      meta_data: {
        type,
        encodings: ["PLAIN", "RLE"],
        path_in_schema: this.path,
        codec: "SNAPPY",
        num_values: BigInt(this.entries),
        total_uncompressed_size: BigInt(this.unpacked),
        total_compressed_size: BigInt(pages.reduce((sum, page) => sum + page.length, 0)),
        data_page_offset: BigInt(offset),
        statistics: { null_count: BigInt(this.nulls), ...bounds },
      },
    };
    this.pages = [];
    this.unpacked = this.entries = this.nulls = 0;
    this.least = Number.POSITIVE_INFINITY;
    this.greatest = Number.NEGATIVE_INFINITY;
    return { pages, chunk };
  }

  private putNumber(block: Block, row: number, field: number): void {
    const { type } = this;
    const slot = block.slot(row, field);
    const at = this.take(type === "INT32" ? 4 : 8);
    this.view.setInt32(at, block.view.getInt32(slot, true), true);
    if (type === "INT32") this.note(block.getInt32(row, field));
    else {
      this.view.setInt32(at + 4, block.view.getInt32(slot + 4, true), true);
      this.note(type === "INT64" ? block.getInt64(row, field) : block.getDouble(row, field));
    }
  }

  private putText(text: string): void {
    const bytes = Buffer.from(text);
    this.putBytes(bytes, 0, bytes.length);
  }

  private putBytes(source: Buffer, start: number, length: number): void {
    const at = this.take(4 + length) + 4;
    const { bytes } = this;
    this.view.setUint32(at - 4, length, true);
    if (length < 64) for (let i = 0; i < length; i++) bytes[at + i] = source[start + i];
    else source.copy(bytes, at, start, start + length);
  }

  private putBit(value: boolean): void {
    if (this.present % 8 === 0) {
      const at = this.take(1);
      this.bytes[at] = 0;
    }
    if (value) this.bytes[this.end - 1] |= 1 << (this.present % 8);
  }

  private note(value: number | bigint): void {
    if (value < this.least) this.least = value;
    if (value > this.greatest) this.greatest = value;
  }

  private endValue(): void {
    this.levels[this.count >>> 3] |= 1 << (this.count & 7);
    this.present++;
    if (++this.count === PAGE_VALUES || this.end >= PAGE_BYTES) this.endPage();
  }

  /** May replace `bytes` and `view`. */
  private take(length: number): number {
    const at = this.end;
    this.end += length;
    if (this.end > this.bytes.length) {
      const bytes = Buffer.allocUnsafeSlow(Math.max(this.bytes.length * 2, this.end));
      this.bytes.copy(bytes, 0, 0, at);
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    }
    return at;
  }

  private endPage(): void {
    const { count } = this;
    if (count === 0) return;
    const levels = new ByteWriter();
    const isFull = this.present === count;
    levels.appendUint32(0);
    levels.appendVarInt(isFull ? count * 2 : Math.ceil(count / 8) * 2 + 1);
    levels.appendBytes(isFull ? Uint8Array.of(1) : this.levels.subarray(0, Math.ceil(count / 8)));
    levels.view.setUint32(0, levels.offset - 4, true);
    const page = Buffer.concat([levels.getBytes(), this.bytes.subarray(0, this.end)]);
    const packed = snappyCompress(page);
    const header = new ByteWriter(64);
    writePageHeader(header, {
      type: "DATA_PAGE",
      uncompressed_page_size: page.length,
      compressed_page_size: packed.length,
      data_page_header: {
        num_values: count,
        encoding: "PLAIN",
        definition_level_encoding: "RLE",
        repetition_level_encoding: "RLE",
      },
    });
    this.pages.push(Buffer.concat([header.getBytes(), packed]));
    this.unpacked += header.offset + page.length;
    this.entries += count;
    this.levels.fill(0);
    this.count = this.present = this.end = 0;
  }
}
