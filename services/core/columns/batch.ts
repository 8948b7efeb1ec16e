/**
 * A batch is what flows between operators: for each column, a source of values and a selection of its rows. A filter
 * changes the selection and a join gives one to each side. A column is gathered, or decoded from its file, only when
 * something asks for its vector, and then only in the rows that are left.
 */
import { vectorOf } from "./build.js";
import { concatVectors } from "./concat.js";
import { type Boxes, GeometryVector } from "./geometry-vector.js";
import { asGeometries } from "./layouts.js";
import type { Field } from "./schema.js";
import { sequence } from "./selection.js";
import { BytesVector, type Encoded, NumberVector, type Vector, type VectorSource } from "./vector.js";

/** About how many rows a source puts in a batch. Operators take any number. */
export const BATCH_ROWS = 1 << 14;

/** A selection of under one row in this many is sparse. */
const SPARSE_ROWS = 64;

/** One column of a batch. */
export class Selection {
  private gathered: Vector | null = null;

  constructor(
    readonly source: VectorSource,
    /** A row of the source for each row of the batch, where -1 is a null. Null selects them all. */
    readonly rows: Int32Array | null = null,
    /** Whether later batches select from this same source, as they do from a join's build side. */
    readonly isShared = false,
  ) {}

  get length(): number {
    return (this.rows ?? this.source).length;
  }

  vector(): Vector {
    this.gathered ??= this.source.take(this.rows);
    return this.gathered;
  }

  /** The columns that it joins end to end, for as long as it has not copied them. Otherwise itself. */
  get parts(): readonly Selection[] {
    const { source, rows } = this;
    return rows === null && source instanceof Concatenation && !source.isJoined ? source.parts : [this];
  }

  /** The boxes of geometries, to choose rows by before any is decoded. They hold until the next peek at any column. */
  peekBoxes(): Boxes {
    const peeked = this.rows === null && this.gathered === null ? this.source.peekBoxes?.() : null;
    return peeked ?? asGeometries(this.vector()).boxes();
  }

  /** The column as codes, where its values are few or come again: a file's dictionary, or a build side's rows. */
  encoded(): Encoded | null {
    if (this.isShared && this.rows) return { dictionary: this.source, codes: this.rows };
    return this.source.encoded?.(this.rows) ?? null;
  }

  /** Rows that follow each other are a view, where a selection would have them copied. */
  slice(from: number, to: number): Selection {
    const { source, rows } = this;
    if (rows) return new Selection(source, rows.subarray(from, to));
    const view = viewOfRows(source, from, to);
    return view ? new Selection(view) : new Selection(source, sequence(from, to));
  }

  /** `composed` holds the selections that the batch's other columns have made of the same rows. */
  pick(picks: Int32Array, composed: Map<Int32Array, Int32Array>, isShared: boolean): Selection {
    const { source, rows, gathered } = this;
    if (rows === null)
      return new Selection(source.encoded || source.tree ? source : (gathered ?? source), picks, isShared);
    // Going back to the source keeps its codes, which for a few rows are not worth unpacking their pages again.
    const needsSource = this.isShared || (source.encoded && rows.length * SPARSE_ROWS > source.length);
    if (gathered && !needsSource) return new Selection(gathered, picks, isShared);
    const own = composed.get(rows) ?? compose(rows, picks);
    composed.set(rows, own);
    return new Selection(source, own, this.isShared || isShared);
  }
}

function viewOfRows(source: VectorSource, from: number, to: number): Vector | null {
  if (!(source instanceof NumberVector || source instanceof BytesVector || source instanceof GeometryVector))
    return null;
  const flags = source.nulls?.subarray(from, to);
  const nulls = flags?.includes(1) ? flags : null;
  if (source instanceof NumberVector)
    return new NumberVector(source.values.subarray(from, to), nulls, source.rest?.subarray(from, to));
  if (source instanceof GeometryVector)
    return source.xy && GeometryVector.ofPoints(source.xy.subarray(from * 2, to * 2), nulls);
  const { heap, starts, ends, isText } = source;
  return new BytesVector(heap, starts.subarray(from, to), ends.subarray(from, to), nulls, isText);
}

/** `rows[picks[i]]` for each i, where a pick of -1 stays -1. */
export function compose(rows: Int32Array, picks: Int32Array): Int32Array {
  const composed = new Int32Array(picks.length);
  for (let i = 0; i < picks.length; i++) composed[i] = picks[i] < 0 ? -1 : rows[picks[i]];
  return composed;
}

export class Batch {
  constructor(
    readonly count: number,
    readonly columns: readonly Selection[],
  ) {}

  static of(count: number, sources: readonly VectorSource[]): Batch {
    return new Batch(
      count,
      sources.map((source) => new Selection(source)),
    );
  }

  static empty(fields: readonly Field[]): Batch {
    return Batch.of(
      0,
      fields.map(({ type }) => vectorOf(type, 0, () => null)),
    );
  }

  vector(column: number): Vector {
    return this.columns[column].vector();
  }

  vectors(): Vector[] {
    return this.columns.map((column) => column.vector());
  }

  /** The batch of these rows, where -1 is a row of nulls. It keeps `picks`, which must not be written to again. */
  pick(picks: Int32Array, isShared = false): Batch {
    const composed = new Map<Int32Array, Int32Array>();
    return new Batch(
      picks.length,
      this.columns.map((column) => column.pick(picks, composed, isShared)),
    );
  }

  slice(from: number, to: number): Batch {
    return from === 0 && to >= this.count ? this : this.pick(sequence(from, Math.min(to, this.count)));
  }

  /** The columns at these positions. */
  project(positions: readonly number[]): Batch {
    return new Batch(
      this.count,
      positions.map((position) => this.columns[position]),
    );
  }

  /** With further columns, each with a value for every row. */
  append(sources: readonly VectorSource[]): Batch {
    return new Batch(this.count, [...this.columns, ...sources.map((source) => new Selection(source))]);
  }

  /** About the memory that a copy of it would take. It gathers every column, but joins none. */
  byteSize(): number {
    let bytes = 0;
    for (const { parts } of this.columns) for (const part of parts) bytes += part.vector().byteSize();
    return bytes;
  }
}

const BOUNDED_BYTES = 8 << 20;

/** The batch in runs of rows that each take a few megabytes to copy, or are one row. */
export function* boundedBatches(batch: Batch): Generator<Batch> {
  const { count } = batch;
  if (count === 0) return;
  const bytes = batch.byteSize();
  if (count === 1 || bytes <= BOUNDED_BYTES) return yield batch;
  const step = Math.max(1, Math.floor(count / Math.ceil((bytes * 1.25) / BOUNDED_BYTES)));
  for (let from = 0; from < count; from += step) yield* boundedBatches(batch.slice(from, from + step));
}

/** The rows of several batches as one. A column is copied only when it is asked for. */
export function concatBatches(fields: readonly Field[], batches: readonly Batch[]): Batch {
  if (batches.length <= 1) return batches[0] ?? Batch.empty(fields);
  const sources = fields.map((_, column) => new Concatenation(batches.flatMap(({ columns }) => columns[column].parts)));
  return Batch.of(
    batches.reduce((sum, { count }) => sum + count, 0),
    sources,
  );
}

/** Columns of several batches, end to end. */
export class Concatenation implements VectorSource {
  readonly length: number;
  /** Where each part starts, and then the length. */
  readonly offsets: Int32Array;
  private whole: Vector | null = null;
  /** The rows that have been fetched from the parts a few at a time. */
  private fetched = 0;

  constructor(readonly parts: readonly Selection[]) {
    this.offsets = new Int32Array(parts.length + 1);
    for (const [i, part] of parts.entries()) this.offsets[i + 1] = this.offsets[i] + part.length;
    this.length = this.offsets[parts.length];
  }

  get isJoined(): boolean {
    return this.whole !== null;
  }

  take(rows: Int32Array | null): Vector {
    if (rows && !this.whole) {
      this.fetched += rows.length + this.parts.length;
      if (this.fetched * 64 < this.length) return this.takeFew(rows);
    }
    this.whole ??= concatVectors(this.parts.map((part) => part.vector()));
    return this.whole.take(rows);
  }

  private takeFew(rows: Int32Array): Vector {
    const distinct = rows.toSorted().filter((row, i, sorted) => row >= 0 && (i === 0 || row !== sorted[i - 1]));
    const vectors: Vector[] = [];
    for (let part = 0, from = 0, to = 0; part < this.parts.length; part++, from = to) {
      while (to < distinct.length && distinct[to] < this.offsets[part + 1]) to++;
      const own = distinct.slice(from, to).map((row) => row - this.offsets[part]);
      if (to > from || part === 0) vectors.push(this.parts[part].pick(own, new Map(), false).vector());
    }
    return concatVectors(vectors).take(rows.map((row) => (row < 0 ? -1 : lastAtOrBelow(distinct, row))));
  }
}

/** In ascending numbers, the position of the last that is not above the value. */
export function lastAtOrBelow(numbers: Int32Array, value: number): number {
  let low = 0;
  for (let high = numbers.length - 1; low < high; ) {
    const middle = (low + high + 1) >>> 1;
    if (numbers[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
