/** Finds where the pages of a column chunk lie, by the file's offset index or from their headers. None is unpacked. */
import type { ColumnChunk, ColumnMetaData, PageHeader } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { viewOf } from "../../view.js";
import { check } from "../columnar/damage.js";
import type { Ranges } from "../columnar/ranges.js";
import { checkThrift, numberIn, parseThrift, structsIn } from "./thrift.js";

export type Chunk = ColumnChunk & { readonly meta_data: ColumnMetaData };

/** With its header. */
export interface PageRange {
  readonly start: number;
  readonly end: number;
}

export interface Directory {
  dictionary?: PageRange;
  readonly pages: PageRange[];
  /** How many entries come before each page, and then after the last that is known. */
  readonly borders: number[];
  /** Whether the entries are rows. In a list without an index they are its items, and a row may cross pages. */
  readonly countsRows: boolean;
}

/** Writers cut pages near a million bytes. Runs can put many values in few bytes, but each takes memory. */
export const MAX_PAGE_VALUES = 1 << 26;

/** A header is a few dozen bytes, unless it holds the least and greatest values of its page. */
const HEADER_BYTES = 8 << 10;

/** A source that is far away is asked for this much more than the wanted rows are thought to take. */
const SLACK_BYTES = 1 << 20;

export function pageHeader(bytes: Uint8Array): { header: PageHeader; start: number; end: number } {
  checkThrift(bytes);
  const reader = { view: viewOf(bytes), offset: 0 };
  const header = parquetHeader(reader);
  check(header.compressed_page_size >= 0, "a page has no size");
  return { header, start: reader.offset, end: reader.offset + header.compressed_page_size };
}

export function chunkRange(chunk: ColumnMetaData): PageRange {
  const offsets = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((offset) => offset > 0);
  const start = Math.min(...offsets);
  return { start, end: start + Number(chunk.total_compressed_size) };
}

/** Undefined if there is no index, or if it does not fit the chunk. */
export async function indexedPages(ranges: Ranges, chunk: Chunk, rows: number): Promise<Directory | undefined> {
  if (!chunk.offset_index_offset || !chunk.offset_index_length) return undefined;
  const at = Number(chunk.offset_index_offset);
  await ranges.fetch(at, at + chunk.offset_index_length);
  const locations = structsIn(parseThrift(ranges.read(at, at + chunk.offset_index_length)), 1);
  const pages = locations.map((page) => ({ start: numberIn(page, 1), end: numberIn(page, 1) + numberIn(page, 2) }));
  const borders = [...locations.map((page) => numberIn(page, 3)), rows];
  const { start, end } = chunkRange(chunk.meta_data);
  const fits = pages.every(
    (page, i) =>
      page.start >= (pages[i - 1]?.end ?? start) &&
      page.start < page.end &&
      page.end <= end &&
      borders[i] < borders[i + 1],
  );
  if (!fits || borders[0] !== 0) return undefined;
  const dictionary = pages[0].start > start ? { start, end: pages[0].start } : undefined;
  return { dictionary, pages, borders, countsRows: true };
}

/** Steps from header to header, after the pages that are known, until they hold this many entries. */
export async function walkPages(
  ranges: Ranges,
  chunk: ColumnMetaData,
  directory: Directory,
  entries: number,
): Promise<void> {
  const { pages, borders } = directory;
  const { start, end } = chunkRange(chunk);
  const total = Number(chunk.num_values);
  let fetched = start;
  let passed = start;
  const next = (): number => Math.max(passed, pages.at(-1)?.end ?? start);
  for (let span = HEADER_BYTES; borders[pages.length] < entries; ) {
    const at = next();
    check(at < end, "a column has fewer values than its group has rows");
    const stop = Math.min(end, at + span);
    if (ranges.isRemote && stop > fetched) {
      fetched = Math.min(end, Math.ceil(Math.max(stop, start + ((end - start) * entries) / total) + SLACK_BYTES));
      await ranges.fetch(at, fetched);
      // Another reader of the file may have added pages meanwhile.
      continue;
    }
    let page: ReturnType<typeof pageHeader>;
    try {
      page = pageHeader(ranges.borrow(at, stop));
    } catch (error) {
      if (stop === end) throw error;
      span *= 8;
      continue;
    }
    passed = at + page.end;
    check(passed <= end, "a page runs past its column");
    const { dictionary_page_header: dictionary, data_page_header: v1, data_page_header_v2: v2 } = page.header;
    if (dictionary) directory.dictionary = { start: at, end: passed };
    const count = (v1 ?? v2)?.num_values ?? 0;
    check(
      count >= 0 && count <= Math.min(total - borders[pages.length], MAX_PAGE_VALUES),
      `a page counts ${count} values`,
    );
    if (count === 0) continue;
    borders.push(borders[pages.length] + count);
    pages.push({ start: at, end: passed });
  }
}
