/** Walks the values of one column chunk, with one page unpacked at a time. */

import zlib from "node:zlib";
import type { ColumnMetaData, PageHeader } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import type { ByteSource } from "../../io/byte-source.js";
import { viewOf } from "../../view.js";
import { type Unpack, unpacker } from "../columnar/codecs.js";
import { check } from "../columnar/damage.js";
import type { Cell, Values } from "../columnar/values.js";
import { type Dictionary, decodeValues, hybrid, plain } from "./encodings.js";
import type { Node } from "./schema.js";
import { checkThrift } from "./thrift.js";

/** Writers cut pages near a million bytes. Runs can put many values in few bytes, but each takes memory. */
const MAX_PAGE_VALUES = 1 << 26;

/** A page header may hold the least and greatest values of its page. */
const HEADER_BYTES = 64 << 10;

function pageHeader(bytes: Uint8Array): { header: PageHeader; start: number; end: number } {
  checkThrift(bytes);
  const reader = { view: viewOf(bytes), offset: 0 };
  const header = parquetHeader(reader);
  check(header.compressed_page_size >= 0, "a page has no size");
  return { header, start: reader.offset, end: reader.offset + header.compressed_page_size };
}

function chunkRange(source: ByteSource, chunk: ColumnMetaData): [number, number] {
  const offsets = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((offset) => offset > 0);
  const start = Math.min(...offsets);
  const end = start + Number(chunk.total_compressed_size);
  check(start <= end && end <= source.size, "a column lies outside the file");
  return [start, end];
}

export async function openChunk(source: ByteSource, chunk: ColumnMetaData, leaf: Node): Promise<Pages> {
  const bytes = await source.read(...chunkRange(source, chunk));
  return new Pages(bytes, leaf, await unpacker(chunk.codec), Number(chunk.num_values));
}

/** Fetches a flat column up to the end of its first page of data. */
export async function openFirstPage(source: ByteSource, chunk: ColumnMetaData, leaf: Node): Promise<Pages> {
  const [start, end] = chunkRange(source, chunk);
  for (let at = start; at < end; ) {
    const head = await source.read(at, Math.min(at + HEADER_BYTES, end));
    let page: ReturnType<typeof pageHeader>;
    try {
      page = pageHeader(head);
    } catch {
      break;
    }
    at = Math.min(at + page.end, end);
    const count = (page.header.data_page_header ?? page.header.data_page_header_v2)?.num_values;
    if (count) return new Pages(await source.read(start, at), leaf, await unpacker(chunk.codec), count);
  }
  return openChunk(source, chunk, leaf);
}

export class Pages {
  private dictionary: Dictionary | undefined;
  private definitions: Int32Array | undefined;
  private repetitions: Int32Array | undefined;
  private values: Values = () => null;
  private count = 0;
  private index = 0;
  private valueIndex = 0;

  /** `left` counts the entries, nulls included, of the pages that are still packed. */
  constructor(
    private bytes: Uint8Array,
    private readonly leaf: Node,
    private readonly unpack: Unpack,
    public left: number,
  ) {}

  /** How many of the optional and repeated levels above the next entry are present. */
  definition(): number {
    while (this.index === this.count) this.nextPage();
    return this.definitions ? this.definitions[this.index] : 0;
  }

  /** The depth of the list that the next entry continues, or 0 if it starts a row or there is none. */
  repetition(): number {
    while (this.index === this.count) {
      if (this.left === 0) return 0;
      this.nextPage();
    }
    return this.repetitions ? this.repetitions[this.index] : 0;
  }

  take(): Cell {
    const isPresent = this.definition() === this.leaf.definition;
    this.index++;
    return isPresent ? this.values(this.valueIndex++) : null;
  }

  private nextPage(): void {
    check(this.bytes.length > 0, "a column has fewer values than its group has rows");
    const { header, start, end } = pageHeader(this.bytes);
    check(end <= this.bytes.length, "a page runs past its column");
    const body = this.bytes.subarray(start, end);
    this.bytes = this.bytes.subarray(end);
    // Node has had crc32 since 20.15.
    if (header.crc !== undefined && zlib.crc32)
      check(zlib.crc32(body) === header.crc >>> 0, "a page fails its checksum");
    const { dictionary_page_header: dictionary, data_page_header: v1, data_page_header_v2: v2 } = header;
    const size = header.uncompressed_page_size;
    if (dictionary) {
      const count = dictionary.num_values;
      this.dictionary = { count, values: plain(this.unpack(body, size), count, this.leaf.element) };
    }
    const page = v1 ?? v2;
    if (!page) return;
    const count = page.num_values;
    check(count >= 0 && count <= Math.min(this.left, MAX_PAGE_VALUES), `a page counts ${count} values`);

    let rest = v2 ? body : this.unpack(body, size);
    const levels = (most: number, length = 0, encoding = "RLE"): Int32Array | undefined => {
      if (most === 0 && !v2) return undefined;
      check(encoding === "RLE", `the level encoding ${encoding} is not supported`);
      const from = v2 ? 0 : 4;
      const to = from + (v2 ? length : viewOf(rest).getUint32(0, true));
      check(to >= from && to <= rest.length, "levels run past their page");
      const packed = rest.subarray(from, to);
      rest = rest.subarray(to);
      return most === 0 ? undefined : hybrid(packed, 32 - Math.clz32(most), count);
    };
    const { repetition, definition, element } = this.leaf;
    this.repetitions = levels(repetition, v2?.repetition_levels_byte_length, v1?.repetition_level_encoding);
    const definitions = levels(definition, v2?.definition_levels_byte_length, v1?.definition_level_encoding);
    if (v2?.is_compressed) rest = this.unpack(rest, size - (body.length - rest.length));
    let present = count;
    if (definitions) for (let i = 0; i < count; i++) if (definitions[i] !== definition) present--;
    this.definitions = definitions;
    this.values = decodeValues(rest, present, page.encoding, element, this.dictionary);
    this.left -= count;
    this.count = count;
    this.index = 0;
    this.valueIndex = 0;
  }
}
