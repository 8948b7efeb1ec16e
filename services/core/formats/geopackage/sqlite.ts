/**
 * Reads the tables of an SQLite file in order of row id. The native bindings need a compiler or a download, and the
 * WebAssembly builds need the whole file in memory or a path on disk, so none can read a large `ByteSource`.
 *
 * A table is a B-tree of pages. An inner page has cells of a child and the greatest row id under it, then a last child.
 * A leaf has cells of a length, a row id and a record, whose tail may run on through a chain of overflow pages. Every
 * row id is checked against the range that its parents give it, so a damaged tree cannot repeat rows or loop.
 */

import { narrowInteger } from "../../columns/schema.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { damagedFile } from "../records/byte-window.js";
import { MAX_FEATURE_BYTES } from "../records/typed-values.js";

const [INNER_PAGE, LEAF_PAGE] = [5, 13];
/** SQLite's own limit. */
const MAX_DEPTH = 20;
/** A multiple of every page size. */
const CHUNK_BYTES = 1 << 17;
const CACHED_CHUNKS = 32;
const ENCODINGS = ["utf-8", "utf-8", "utf-16le", "utf-16be"];

export type Integer = number | bigint;

/** The rows under a page, whose ids are above `after` and at most `last`. */
export interface Subtree {
  readonly page: number;
  readonly after: Integer;
  readonly last: Integer;
}

export interface Row {
  readonly id: Integer;
  readonly record: Buffer;
}

interface Page {
  readonly bytes: Buffer;
  readonly isLeaf: boolean;
  readonly cells: readonly number[];
  readonly lastChild: number;
}

export function wholeTree(page: number): Subtree {
  return { page, after: Number.NEGATIVE_INFINITY, last: Number.POSITIVE_INFINITY };
}

/** Reads SQLite's big-endian integers of 1 to 9 bytes. Past the end of the bytes, `at` shows it. */
export class Varints {
  constructor(
    private readonly bytes: Buffer,
    public at: number,
  ) {}

  next(): Integer {
    let value = 0;
    for (let i = 0; i < 7; i++) {
      const byte = this.bytes[this.at++] ?? 0;
      value = value * 128 + (byte & 0x7f);
      if (byte < 0x80) return value;
    }
    const eighth = this.bytes[this.at++] ?? 0;
    const long = (BigInt(value) << 7n) | BigInt(eighth & 0x7f);
    return narrowInteger(eighth < 0x80 ? long : BigInt.asIntN(64, (long << 8n) | BigInt(this.bytes[this.at++] ?? 0)));
  }
}

export async function openDatabase(source: ByteSource): Promise<Database> {
  const head = await source.read(0, 100);
  if (head.length < 100 || head.toString("latin1", 0, 16) !== "SQLite format 3\0") {
    throw new GeoshardError(
      "bad-input",
      `${source.name} does not start as a GeoPackage does. Check the file and its format.`,
    );
  }
  const pageBytes = head.readUInt16BE(16) === 1 ? 1 << 16 : head.readUInt16BE(16);
  const usable = pageBytes - head[20];
  const encoding = ENCODINGS[head.readUInt32BE(56)];
  if (usable < 480 || (pageBytes & (pageBytes - 1)) !== 0 || !encoding)
    throw damagedFile(source.name, "its header is malformed");
  // The count of pages holds only if the last writer also stamped the header.
  const stated = head.readUInt32BE(24) === head.readUInt32BE(92) ? head.readUInt32BE(28) * pageBytes : 0;
  if (stated > source.size)
    throw damagedFile(source.name, `it has ${source.size} bytes where its header says ${stated}`);
  return new Database(source, pageBytes, usable, encoding);
}

export class Database {
  /** The most recently used is last. */
  private readonly chunks = new Map<number, Buffer>();

  constructor(
    readonly source: ByteSource,
    private readonly pageBytes: number,
    private readonly usable: number,
    readonly encoding: string,
  ) {}

  /** Cuts a table into at least `count` subtrees, or into its leaves if they are fewer. */
  async subtrees(root: number, count: number): Promise<Subtree[]> {
    let level = [wholeTree(root)];
    for (let depth = 0; level.length < count && depth < MAX_DEPTH; depth++) {
      const below: Subtree[] = [];
      for (const tree of level) {
        const page = await this.page(tree.page, false);
        if (page.isLeaf) return level;
        below.push(...this.children(tree, page));
      }
      level = below;
    }
    return level;
  }

  /** Yields the rows of a leaf together, except that a row that overflows ends its batch. */
  async *rows(tree: Subtree, depth = 0): AsyncGenerator<Row[]> {
    if (depth > MAX_DEPTH) throw this.damaged(tree.page);
    const page = await this.page(tree.page, true);
    if (!page.isLeaf) {
      for (const child of this.children(tree, page)) yield* this.rows(child, depth + 1);
      return;
    }
    const { bytes, cells } = page;
    const isRoot = tree.after === Number.NEGATIVE_INFINITY && tree.last === Number.POSITIVE_INFINITY;
    if (cells.length === 0 && !isRoot) throw this.damaged(tree.page);
    const batch: Row[] = [];
    let before = tree.after;
    for (const cell of cells) {
      const varints = new Varints(bytes, cell);
      const length = Number(varints.next());
      const id = varints.next();
      const local = this.localBytes(length);
      const end = varints.at + local;
      const fits = length >= 0 && length <= this.source.size && end + (local < length ? 4 : 0) <= bytes.length;
      if (!fits || id <= before || id > tree.last) throw this.damaged(tree.page);
      before = id;
      const start = bytes.subarray(varints.at, end);
      if (local === length) batch.push({ id, record: start });
      else yield [...batch.splice(0), { id, record: await this.overflow(start, length, bytes.readUInt32BE(end)) }];
    }
    yield batch;
  }

  private localBytes(length: number): number {
    const { usable } = this;
    if (length <= usable - 35) return length;
    const least = Math.floor(((usable - 12) * 32) / 255) - 23;
    const local = least + ((length - least) % (usable - 4));
    return local <= usable - 35 ? local : least;
  }

  private async overflow(start: Buffer, length: number, first: number): Promise<Buffer> {
    if (length > MAX_FEATURE_BYTES) {
      const over = `a row of ${length} bytes, over the limit of ${MAX_FEATURE_BYTES}`;
      throw new GeoshardError("bad-input", `${this.source.name} has ${over}. Remove or split that feature.`);
    }
    const record = Buffer.allocUnsafe(length);
    let next = first;
    for (let at = start.copy(record); at < length; ) {
      const bytes = await this.bytesOf(next, true);
      at += bytes.copy(record, at, 4);
      next = bytes.readUInt32BE(0);
    }
    if (next !== 0) throw this.damaged(first);
    return record;
  }

  private children(tree: Subtree, { bytes, cells, lastChild }: Page): Subtree[] {
    let { after } = tree;
    const children = cells.map((cell): Subtree => {
      const child = { page: bytes.readUInt32BE(cell), after, last: new Varints(bytes, cell + 4).next() };
      if (child.last <= after || child.last > tree.last) throw this.damaged(tree.page);
      after = child.last;
      return child;
    });
    return [...children, { page: lastChild, after, last: tree.last }];
  }

  private async page(number: number, ahead: boolean): Promise<Page> {
    const bytes = await this.bytesOf(number, ahead);
    const at = number === 1 ? 100 : 0;
    const isLeaf = bytes[at] === LEAF_PAGE;
    const count = bytes.readUInt16BE(at + 3);
    const cellsAt = at + (isLeaf ? 8 : 12);
    const contentAt = cellsAt + count * 2;
    if ((!isLeaf && bytes[at] !== INNER_PAGE) || contentAt > bytes.length) throw this.damaged(number);
    const cells = Array.from({ length: count }, (_, i) => bytes.readUInt16BE(cellsAt + i * 2));
    if (cells.some((cell) => cell < contentAt || cell + 4 > bytes.length)) throw this.damaged(number);
    return { bytes, isLeaf, cells, lastChild: isLeaf ? 0 : bytes.readUInt32BE(at + 8) };
  }

  /** With `ahead`, the pages around it are read too, as a table is mostly stored in order. */
  private async bytesOf(number: number, ahead: boolean): Promise<Buffer> {
    const { source, chunks, usable } = this;
    const at = (number - 1) * this.pageBytes;
    if (!Number.isInteger(number) || at < 0 || at + this.pageBytes > source.size) {
      throw damagedFile(source.name, `it has no page ${number}`);
    }
    if (!ahead) return source.read(at, at + usable);
    const start = at - (at % CHUNK_BYTES);
    const chunk = chunks.get(start) ?? (await source.read(start, start + CHUNK_BYTES));
    chunks.delete(start);
    chunks.set(start, chunk);
    for (const oldest of chunks.keys()) {
      if (chunks.size <= CACHED_CHUNKS) break;
      chunks.delete(oldest);
    }
    return chunk.subarray(at - start, at - start + usable);
  }

  private damaged(page: number): GeoshardError {
    return damagedFile(this.source.name, `page ${page} is malformed`);
  }
}
