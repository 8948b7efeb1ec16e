/**
 * The contract between a file format and the engine.
 *
 * The driver opens a file and asks for its splits. Executors open it again and read one split each. Text formats
 * cannot know their types or their record boundaries from the head alone, so both are guesses that are checked:
 *
 * - A value that does not fit the fields throws `FieldsTooNarrow`. The split is read again with wider fields.
 * - A split whose `start` is not `exact` guesses where its first record begins. The driver checks that each split
 *   began where the one before it ended, and has it read again from the right place if not.
 */

import type { Batch } from "../../columns/batch.js";
import type { Field, Schema } from "../../columns/schema.js";
import type { Statistics } from "../../columns/statistics.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { Block } from "../../rows/block.js";
import type { Warn } from "../../warnings.js";

/** What the user says about a file. An empty string leaves it to detection. */
export interface ReadOptions {
  readonly format: string;
  readonly x: string;
  readonly y: string;
  /** `*` finds the column by its name, if there is one. */
  readonly z: string;
  /** Declares the coordinate system, whatever the file says. */
  readonly crs: string;
  readonly geometryColumn: string;
  readonly delimiter: string;
  /** Of text, and of a shapefile's table. A text file has been decoded to UTF-8 by the time that its reader opens it. */
  readonly encoding: string;
  /** The table of a GeoPackage, the sheet of a workbook, or the file in an archive. */
  readonly layer: string;
  /** Types for some columns, as `zip=text,fare=double`. */
  readonly types: string;
  /** Texts that are null in any column, as `NA,-999`. */
  readonly nulls: string;
  /** For dates such as `01/02/2024`: `mdy`, `dmy` or `ymd`, or that for each column as `born=dmy`. */
  readonly dateOrder: string;
  /** The line of the header, or `none`. */
  readonly header: string;
  /** How many lines at the end are not rows. */
  readonly footer: string;
  /** The options that were given for several inputs at once, and so need not fit this one. */
  readonly shared?: readonly string[];
  /** Columns keep the file's names, order and types, as in SQL. Otherwise the main geometry is `geometry`, and last. */
  readonly ownNames?: boolean;
}

/** The records that begin in `[start, end)`. Text formats count bytes. */
export interface Split {
  readonly start: number;
  readonly end: number;
  /** Whether a record is known to begin at `start`. */
  readonly exact: boolean;
}

/** Filled in as a split is read, so that it is also there after an error. */
export interface SplitProgress {
  /** Where the first record was taken to begin. Set before any record is parsed. */
  start: number;
  /** Where the first record of the next split begins. Equal to `start` when no record begins in this one. */
  end: number;
  /** The lines or features passed so far. The split at the top of a file counts those of its header too. */
  places: number;
}

export interface Scan {
  readonly split: Split;
  /**
   * The columns to produce, matched by name. One that the file lacks is null. A format with declared types may instead
   * produce just those of them that it has, in its own order and types, and the engine converts the blocks.
   */
  readonly fields: readonly Field[];
  /** The ordinal of the split's first row. Each later row has one more. */
  readonly firstOrdinal: number;
  readonly progress: SplitProgress;
  /** Where bad rows are to be skipped: a reader passes each one here, with its text if it has any, and goes on. */
  readonly reject?: (error: RecordError, text: string) => void;
  readonly notes?: ScanNotes;
}

/** What a survey hears from a reader, beside its rows. */
export interface ScanNotes {
  /** A mark such as `NA` was written as null, as its column is not text. */
  missing(column: string, mark: string): void;
  /** A row, counted from 0, is at this place. Those after it are at the places that follow, until another call. */
  locate(row: number, unit: RecordError["unit"], place: number): void;
}

/** A split of which the file's metadata says enough that it needs no survey. `start` and `end` count rows. */
export interface KnownSplit extends Split {
  /** About its size as vectors. */
  readonly bytes: number;
  /** minX, minY, maxX, maxY of its main geometry, where the file says. */
  readonly extent?: readonly number[];
  /** By field name, and for a field of a struct by the names that lead to it with a NUL between them. */
  readonly statistics: ReadonlyMap<string, Statistics>;
}

/** A column to read. A `geometry` that the file has as bytes is read as WKB. */
export interface WantedColumn extends Field {
  /** The names that lead from the column to a field of a struct, whose type this then is. */
  readonly path: readonly string[];
}

export interface BatchScan {
  readonly split: Split;
  /** Matched by name, and given in exactly these types. One that the file lacks is null. */
  readonly columns: readonly WantedColumn[];
}

export interface FileReader {
  /** What was detected, for `describe`: `format`, and whatever else the format had to work out. */
  readonly details: Readonly<Record<string, string>>;
  /** The schema as far as the head of the file shows it. */
  guessSchema(): Promise<Schema>;
  /** Splits of about `bytes` each that cover the file. There is at least one. */
  splits(bytes: number): Split[];
  /** For a format whose metadata has exact types and row counts. Its splits are read only when a query touches them. */
  knownSplits?(bytes: number): KnownSplit[];
  /** Things that the user should be told. */
  readonly warnings?: readonly string[];
  /** Where a geometry was looked for, and none or several were found: what to tell a user who needs one. */
  readonly noGeometry?: string;
  /** For a format that has dates only as text: when a column of them becomes a column of dates. */
  readonly dates?: "in SQL" | "always";
  /** The narrowest fields that hold both `fields` and every value of the split. */
  widen(scan: Scan): Promise<readonly Field[]>;
  read(scan: Scan): AsyncIterable<Block>;
  /**
   * For a format of columns: every row of the split, in order. A column may be decoded only when it is asked for, which
   * can be until the task ends, so the source stays open that long. A bad value throws then, with its file and row.
   */
  readBatches?(scan: BatchScan): AsyncIterable<Batch>;
}

/** Opening is cheap: it reads a header and no more. */
export type OpenReader = (source: ByteSource, options: ReadOptions) => Promise<FileReader>;

export class FieldsTooNarrow extends Error {}

/** A bad record. The driver knows what comes before the split, and words it as `FILE line N: MESSAGE`. */
export class RecordError extends Error {
  constructor(
    readonly unit: "line" | "feature" | "row",
    /** Counted from 1 at the start of the split. */
    readonly place: number,
    message: string,
  ) {
    super(message);
  }
}

export interface TextOptions {
  /** Do not guard cells that a spreadsheet would run as formulas. */
  readonly raw: boolean;
  readonly warn: Warn;
}

/** Turns blocks into text. Executors encode blocks on their own, and the pieces are joined in order. */
export interface TextWriter {
  readonly header: string;
  /** Goes between two pieces that are not empty. */
  readonly separator: string;
  readonly footer: string;
  encode(block: Block): Uint8Array;
  /** How many cells so far, the header's among them, were guarded against running as formulas. */
  readonly guarded?: number;
}

export interface EncodeOptions {
  /** The name of the layer or the map. */
  readonly title: string;
  readonly colorBy?: string;
  /** For what the format cannot hold. */
  readonly warn: Warn;
}

/** Encodes a whole binary file as a stream, in bounded memory. No column is a list, a map, a struct or opaque. */
export type EncodeFile = (
  schema: Schema,
  blocks: AsyncIterable<Block>,
  options: EncodeOptions,
) => AsyncIterable<Uint8Array>;
