import type { Boxes } from "../../columns/geometry-vector.js";
import type { Encoded, Vector, VectorSource } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import type { ColumnReader } from "./column-reader.js";
import { unreadable } from "./damage.js";
import { type Decoded, pickDecoded } from "./decoded.js";

/** Rows of one group. */
export interface Slice {
  /** The rows of the file before the group. */
  readonly before: number;
  readonly from: number;
  readonly to: number;
}

export interface Origin {
  readonly file: string;
  readonly format: string;
}

/** One that is asked for this often is probably a join's build side, whose pages would be unpacked again each time. */
const MOST_PARTIAL_READS = 4;

/** A column of a batch that is still in its file. Nothing is read until some of its rows are asked for. */
export class LazyColumn implements VectorSource {
  readonly length: number;
  private whole: Decoded | null = null;
  private partialReads = 0;

  constructor(
    private readonly reader: ColumnReader,
    private readonly slice: Slice,
    private readonly origin: Origin,
  ) {
    this.length = slice.to - slice.from;
  }

  take(rows: Int32Array | null): Vector {
    const { vector, faults } = this.worded(() => this.read(rows));
    if (faults.size === 0) return vector;
    const [[row, fault]] = Array.from(faults, ([at, text]) => [rows?.[at] ?? at, text] as const).sort(
      (a, b) => a[0] - b[0],
    );
    const { before, from } = this.slice;
    throw new GeoshardError("bad-input", `${this.origin.file} row ${before + from + row + 1}: ${fault}`);
  }

  encoded(rows: Int32Array | null): Encoded | null {
    return this.worded(() => this.reader.encoded?.(this.slice.from, this.slice.to, rows) ?? null);
  }

  peekBoxes(): Boxes | null {
    return this.whole ? null : this.worded(() => this.reader.peekBoxes?.(this.slice.from, this.slice.to) ?? null);
  }

  private read(rows: Int32Array | null): Decoded {
    const { from, to } = this.slice;
    if (!this.whole && rows && rows.length < this.length && this.partialReads++ < MOST_PARTIAL_READS) {
      return this.reader.read(from, to, rows);
    }
    this.whole ??= this.reader.read(from, to, null);
    return pickDecoded(this.whole, rows);
  }

  private worded<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw unreadable(this.origin.file, this.origin.format, error);
    }
  }
}
