/** Reads some rows of a chunk, from only the pages that hold them. */
import { compose } from "../../columns/batch.js";
import { concatVectors } from "../../columns/concat.js";
import { type Boxes, GeometryVector } from "../../columns/geometry-vector.js";
import { sequence } from "../../columns/selection.js";
import { type Encoded, NumberVector, type Vector } from "../../columns/vector.js";
import { type Decoded, type Decoder, type Faults, type Measurer, pickDecoded, Room, reused } from "./decoded.js";
import { gatherCodes } from "./gather.js";
import { type Run, runsOf } from "./page-runs.js";
import { NO_VALUES, type Stored } from "./stored.js";
import type { Chunk, Page } from "./table.js";
import { isBorrowed } from "./workspace.js";

/** A wanted column in one group. `rows` count from `from`, with -1 for a null, and null is every row up to `to`. */
export interface ColumnReader {
  readonly borders: readonly number[];
  prepare(from: number, to: number): Promise<void>;
  read(from: number, to: number, rows: Int32Array | null): Decoded;
  encoded?(from: number, to: number, rows: Int32Array | null): Encoded | null;
  peekBoxes?(from: number, to: number): Boxes | null;
}

/** The last of more rows than this is so near the end of its page that stopping there saves little. */
const FEW_ROWS = 4;
/** A dictionary is not decoded for a batch that wants under one in so many of its entries. */
const SPARSE_ENTRIES = 64;

export class PagedReader implements ColumnReader {
  /** The latest even page and the latest odd one, since a batch often lies across two. */
  private readonly held: ({ readonly index: number; readonly page: Page } | undefined)[] = [undefined, undefined];

  constructor(
    private readonly chunk: Chunk,
    private readonly decode: Decoder,
    /** Groups may share one. */
    private readonly dictionaries: WeakMap<Stored, Decoded>,
    private readonly measure?: Measurer,
  ) {}

  get borders(): readonly number[] {
    return this.chunk.borders;
  }

  prepare(from: number, to: number): Promise<void> {
    return this.chunk.prepare(from, to);
  }

  read(from: number, to: number, rows: Int32Array | null): Decoded {
    const { runs, order } = runsOf(this.borders, from, to, rows);
    if (runs.length === 0) return this.decoded(NO_VALUES, new Int32Array(rows?.length ?? 0).fill(-1));
    const room = new Room(rows?.length ?? to - from);
    const parts = runs.map((run): Decoded => {
      const page = this.page(run);
      const slots = slotsOf(page, run, rows === null);
      if (!page.isDictionary || this.isSparse(page.values, room.rows)) return this.decoded(page.values, slots, room);
      const dictionary = this.dictionary(page.values);
      const vector = dictionary.faults.size === 0 && gatherCodes(dictionary.vector, slots, room);
      return vector ? { vector, faults: new Map() } : pickDecoded(dictionary, kept(slots));
    });
    const faults: Faults = new Map();
    let before = 0;
    for (const part of parts) {
      for (const [position, fault] of part.faults) faults.set(before + position, fault);
      before += part.vector.length;
    }
    const vectors = parts.map(({ vector }) => vector);
    return pickDecoded({ vector: joinedInRoom(vectors, room) ?? concatVectors(vectors), faults }, order);
  }

  encoded(from: number, to: number, rows: Int32Array | null): Encoded | null {
    const { runs, order } = runsOf(this.borders, from, to, rows);
    let codes: Int32Array | undefined;
    let values: Stored | undefined;
    let done = 0;
    for (const run of runs) {
      const page = this.page(run);
      values ??= page.values;
      if (!page.isDictionary || page.values !== values || this.isSparse(values, rows?.length ?? to - from)) return null;
      const slots = slotsOf(page, run, rows === null);
      codes ??= runs.length === 1 ? kept(slots) : new Int32Array(rows?.length ?? to - from);
      if (runs.length > 1) codes.set(slots, done);
      done += slots.length;
    }
    if (!values || !codes) return null;
    const { vector: dictionary, faults } = this.dictionary(values);
    return faults.size > 0 ? null : { dictionary, codes: order ? compose(codes, order) : codes };
  }

  peekBoxes(from: number, to: number): Boxes | null {
    if (!this.measure) return null;
    const room = new Room(to - from, reused);
    const parts: Boxes[] = [];
    for (const run of runsOf(this.borders, from, to, null).runs) {
      const page = this.page(run);
      const boxes = page.isDictionary ? null : this.measure(page.values, slotsOf(page, run, true), room);
      if (!boxes || boxes.stride !== (parts[0] ?? boxes).stride) return null;
      parts.push(boxes);
    }
    const values = room.joined(parts.map((part) => part.values));
    return values && { stride: parts[0].stride, values };
  }

  /** A page is borrowed at first. One that has to be unpacked again is kept, so that none is unpacked a third time. */
  private page({ page: index, rows }: Run): Page {
    const { chunk, borders } = this;
    const needed = rows.length <= FEW_ROWS ? Math.max(0, ...rows) + 1 : borders[index + 1] - borders[index];
    const held = this.held[index & 1];
    const last = held?.index === index ? held.page : undefined;
    if (last && last.loan?.isIntact() !== false && (last.rows ?? needed) >= needed) return last;
    const page = last || !chunk.borrowPage ? chunk.page(index) : chunk.borrowPage(index, needed);
    this.held[index & 1] = { index, page };
    return page;
  }

  /** Whether so few rows are wanted that their values had better be decoded one by one than with the whole dictionary. */
  private isSparse(dictionary: Stored, rows: number): boolean {
    return rows * SPARSE_ENTRIES < dictionary.count && !this.dictionaries.has(dictionary);
  }

  private dictionary(values: Stored): Decoded {
    const decoded = this.dictionaries.get(values) ?? this.decoded(values, sequence(0, values.count));
    this.dictionaries.set(values, decoded);
    return decoded;
  }

  private decoded(values: Stored, slots: Int32Array, room = new Room(slots.length)): Decoded {
    const faults: Faults = new Map();
    return { vector: this.decode(values, slots, faults, room), faults };
  }
}

function kept(slots: Int32Array): Int32Array {
  return isBorrowed(slots) ? new Int32Array(slots) : slots;
}

function joinedInRoom(vectors: readonly Vector[], room: Room): Vector | null {
  if (vectors.length === 1 || vectors.some(({ nulls }) => nulls)) return null;
  const values = room.joined(vectors.map((part) => (part instanceof NumberVector && !part.rest ? part.values : null)));
  if (values) return new NumberVector(values);
  const xy = room.joined(vectors.map((part) => (part instanceof GeometryVector ? part.xy : null)));
  return xy && GeometryVector.ofPoints(xy);
}

function slotsOf({ slots }: Page, { rows }: Run, isRange: boolean): Int32Array {
  if (slots === null) return rows;
  return isRange ? slots.subarray(rows[0], rows[0] + rows.length) : compose(slots, rows);
}
