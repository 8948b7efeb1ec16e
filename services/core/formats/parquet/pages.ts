/** Fetches and unpacks the pages of one leaf in one row group, in any order. */

import zlib from "node:zlib";
import type { PageHeader } from "hyparquet";
import type { ByteSource } from "../../io/byte-source.js";
import { viewOf } from "../../view.js";
import { type Unpack, unpacker } from "../columnar/codecs.js";
import { check } from "../columnar/damage.js";
import { pageAt } from "../columnar/page-runs.js";
import { Ranges } from "../columnar/ranges.js";
import { NO_VALUES, type Stored } from "../columnar/stored.js";
import type { Chunk as ColumnChunk, Page } from "../columnar/table.js";
import { type Loan, MOST_BYTES, SLACK_BYTES, workspace } from "../columnar/workspace.js";
import {
  type Chunk,
  type Directory,
  indexedPages,
  MAX_PAGE_VALUES,
  type PageRange,
  pageHeader,
  walkPages,
} from "./directory.js";
import { decodeValues, plain, widthOf } from "./encodings.js";
import { hybrid, isOneRun } from "./packed.js";
import type { Node } from "./schema.js";

export interface DataPage {
  /** Its entries, nulls included. */
  readonly count: number;
  readonly repetitions: Int32Array | null;
  /** Null where every entry has a value. */
  readonly definitions: Int32Array | null;
  /** The values that are present, or else their dictionary. */
  readonly values: Stored;
  readonly codes: Int32Array | null;
  readonly loan?: Loan;
}

/** They last as long as the footer that their chunks belong to. */
const directories = new WeakMap<Chunk, Directory>();

export class LeafChunk implements ColumnChunk {
  private readonly ranges: Ranges;
  private directory: Directory;
  private unpack: Unpack | null = null;
  private dictionary: Stored | undefined;

  constructor(
    source: ByteSource,
    private readonly chunk: Chunk,
    readonly leaf: Node,
    private readonly rows: number,
  ) {
    this.ranges = new Ranges(source);
    this.directory = { pages: [], borders: [0], countsRows: leaf.repetition === 0 };
  }

  get borders(): readonly number[] {
    return this.directory.borders;
  }

  get countsRows(): boolean {
    return this.directory.countsRows;
  }

  async prepare(from: number, to: number): Promise<void> {
    const { chunk, ranges, rows } = this;
    const { codec, num_values: entries } = chunk.meta_data;
    if (codec !== "UNCOMPRESSED") this.unpack ??= await unpacker(codec);
    if (!directories.has(chunk)) {
      // For a whole chunk that is far away, the index would only be one more request.
      const indexed = ranges.isRemote && to - from === rows ? undefined : await indexedPages(ranges, chunk, rows);
      if (!directories.has(chunk)) directories.set(chunk, indexed ?? this.directory);
    }
    this.directory = directories.get(chunk) ?? this.directory;
    const { countsRows, borders, pages } = this.directory;
    await walkPages(ranges, chunk.meta_data, this.directory, countsRows ? to : Number(entries));
    if (!ranges.isRemote) return;
    const { dictionary } = this.directory;
    const first = pages[countsRows ? pageAt(borders, from) : 0];
    const last = pages[countsRows ? pageAt(borders, to - 1) : pages.length - 1];
    await ranges.fetch(dictionary?.end === first.start ? dictionary.start : first.start, last.end);
    if (dictionary) await ranges.fetch(dictionary.start, dictionary.end);
  }

  /** For a leaf that is in no list, whose entries are rows. */
  page(index: number): Page {
    return this.byRows(this.dataPage(index));
  }

  borrowPage(index: number, rows: number): Page {
    return this.byRows(this.dataPage(index, rows));
  }

  private byRows({ count, definitions, values, codes, loan }: DataPage): Page {
    const isDictionary = codes !== null;
    if (!definitions) return { values, slots: codes, isDictionary, loan, rows: count };
    const most = this.leaf.definition;
    for (let row = 0, slot = 0; row < count; row++) {
      definitions[row] = definitions[row] !== most ? -1 : codes === null ? slot++ : codes[slot++];
    }
    return { values, slots: definitions, isDictionary, loan: isDictionary ? undefined : loan };
  }

  /** With `borrowed`, it may be in a loan, and have only that many entries. */
  dataPage(index: number, borrowed?: number): DataPage {
    const { header, body } = this.load(this.directory.pages[index]);
    const { data_page_header: v1, data_page_header_v2: v2, uncompressed_page_size: size } = header;
    const page = v1 ?? v2;
    check(page, "a page holds no values");
    const { repetition, definition, element } = this.leaf;
    const count = page.num_values;
    const expected = this.borders[index + 1] - this.borders[index];
    const fits = repetition > 0 ? count >= expected : count === expected;
    check(fits && count <= MAX_PAGE_VALUES, `a page counts ${count} values`);

    const hasCodes = page.encoding === "PLAIN_DICTIONARY" || page.encoding === "RLE_DICTIONARY";
    if (hasCodes && !this.dictionary && this.directory.dictionary) {
      this.dictionary = this.loadDictionary(this.directory.dictionary);
      // It was read over the body.
      return this.dataPage(index, borrowed);
    }

    const codesAt = Math.ceil(size / SLACK_BYTES + 1) * SLACK_BYTES;
    const lent = codesAt + (hasCodes ? count * 4 : 0);
    const loan = borrowed !== undefined && size >= 0 && lent <= MOST_BYTES ? workspace().lend(lent) : undefined;
    const isFixed = page.encoding === "PLAIN" && element.type !== "BYTE_ARRAY" && element.type !== "BOOLEAN";
    // With no null, each entry that is not wanted is so many bytes at the end.
    const isDense = isFixed && size >= count * widthOf(element) && (definition === 0 || this.hasNoNulls);
    const unwanted = loan && isDense ? count - (borrowed ?? count) : 0;
    const unpacked = (packed: Uint8Array, length: number): Uint8Array =>
      this.unpacked(packed, length, loan?.bytes.subarray(0, length), length - unwanted * widthOf(element));

    let rest = v2 ? body : unpacked(body, size);
    const levels = (most: number, length = 0, encoding = "RLE"): Uint8Array | null => {
      if (most === 0 && !v2) return null;
      check(encoding === "RLE", `the level encoding ${encoding} is not supported`);
      const from = v2 ? 0 : 4;
      const to = from + (v2 ? length : viewOf(rest).getUint32(0, true));
      check(to >= from && to <= rest.length, "levels run past their page");
      const packed = rest.subarray(from, to);
      rest = rest.subarray(to);
      return most === 0 ? null : packed;
    };
    const repeated = levels(repetition, v2?.repetition_levels_byte_length, v1?.repetition_level_encoding);
    const defined = levels(definition, v2?.definition_levels_byte_length, v1?.definition_level_encoding);
    const repetitions = repeated && hybrid(repeated, 32 - Math.clz32(repetition), count);
    const isFull = !defined || isOneRun(defined, definition, count);
    const definitions = isFull ? null : hybrid(defined, 32 - Math.clz32(definition), count);
    const present = definitions ? countOf(definitions, definition) : count;
    if (unwanted > 0 && present < count) return this.dataPage(index, count);
    const entries = { count: count - unwanted, repetitions, definitions: present === count ? null : definitions, loan };
    if (v2?.is_compressed && present > 0) rest = unpacked(rest, size - (body.length - rest.length));
    else if (v2 && this.unpack) rest = new Uint8Array(rest);

    if (!hasCodes) {
      return { ...entries, values: decodeValues(rest, present - unwanted, page.encoding, element), codes: null };
    }
    if (present === 0) return { ...entries, values: NO_VALUES, codes: null };
    check(this.dictionary, "a page has no dictionary");
    const into = loan?.bytes.subarray(codesAt);
    const codes = hybrid(rest.subarray(1), rest[0], present, this.dictionary.count - 1, into);
    return { ...entries, values: this.dictionary, codes };
  }

  /** As the footer claims. */
  private get hasNoNulls(): boolean {
    return this.chunk.meta_data.statistics?.null_count === 0n;
  }

  private loadDictionary(range: PageRange): Stored {
    const { header, body } = this.load(range);
    const count = header.dictionary_page_header?.num_values;
    check(count !== undefined && count <= MAX_PAGE_VALUES, "a page has no dictionary");
    return plain(this.unpacked(body, header.uncompressed_page_size), count, this.leaf.element);
  }

  /** A body that is packed is only borrowed. */
  private load(range: PageRange | undefined): { header: PageHeader; body: Uint8Array } {
    check(range, "a column has fewer values than its group has rows");
    const bytes = this.unpack ? this.ranges.borrow(range.start, range.end) : this.ranges.read(range.start, range.end);
    const { header, start, end } = pageHeader(bytes);
    check(end <= bytes.length, "a page runs past its column");
    const body = bytes.subarray(start, end);
    if (header.crc !== undefined) check(zlib.crc32(body) === header.crc >>> 0, "a page fails its checksum");
    return { header, body };
  }

  private unpacked(body: Uint8Array, size: number, into?: Uint8Array, wanted?: number): Uint8Array {
    if (this.unpack) return this.unpack(body, size, into, wanted);
    check(body.length === size, `an uncompressed page has ${body.length} bytes, not ${size}`);
    return body;
  }
}

function countOf(levels: Int32Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] === level) count++;
  return count;
}
