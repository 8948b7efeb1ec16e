import { GeoshardError } from "../../errors.js";
import type { Block } from "../../rows/block.js";
import { BlockBuilder } from "../../rows/builder.js";
import { RecordError, type Scan } from "../contract/format.js";
import { AmbiguousDate } from "./column-types.js";
import { NOT_UTF8, TOO_LONG } from "./window.js";

/** A pass over the records of a split. It calls back for each without waiting, and yields between reads. */
export type Walk = AsyncIterable<void>;

export async function runWalk(walk: Walk): Promise<void> {
  for await (const _ of walk);
}

/** A scan of the records that begin in the first `bytes` of a file. Bad ones have no say in a guess. */
export function headScan(bytes: number): Scan {
  const split = { start: 0, end: bytes, exact: true };
  return { split, fields: [], firstOrdinal: 0, progress: { start: 0, end: 0, places: 0 }, reject: () => {} };
}

/**
 * Runs a walk that only informs a guess. A fault ends it quietly, to be reported when its split is read, except that
 * nothing can be guessed from text in the wrong encoding, and that every task would read a record that is too long again.
 */
export async function runHead(file: string, walk: Walk): Promise<void> {
  try {
    await runWalk(walk);
  } catch (error) {
    if (error instanceof AmbiguousDate) return;
    if (!(error instanceof RecordError)) throw error;
    if (!error.message.startsWith(NOT_UTF8) && !error.message.includes(TOO_LONG)) return;
    throw new GeoshardError("bad-input", `${file} line ${error.place}: ${error.message}`);
  }
}

/** Numbers the rows of a scan and cuts them into blocks. */
export class RowSink {
  readonly builder: BlockBuilder;
  nextOrdinal: number;
  private readonly full: Block[] = [];
  /** How far the last row's place was from its number. */
  private skew = Number.NaN;

  /** `isCounted` is whether the scan's progress already counts a row when it ends. */
  constructor(
    readonly scan: Scan,
    private readonly unit: RecordError["unit"],
    private readonly isCounted = false,
  ) {
    this.builder = new BlockBuilder(scan.fields);
    this.nextOrdinal = scan.firstOrdinal;
  }

  endRow(): void {
    this.locate();
    this.builder.endRow(this.nextOrdinal++);
    if (this.builder.isFull) this.full.push(this.builder.finish());
  }

  addPoints(rows: Uint8Array, ends: Int32Array, boxes: Float64Array, ordinals: Float64Array): void {
    this.locate();
    this.builder.addPoints(rows, ends, boxes, ordinals);
    this.nextOrdinal += ends.length;
    if (this.builder.isFull) this.full.push(this.builder.finish());
  }

  private locate(): void {
    const { progress, firstOrdinal, notes } = this.scan;
    const row = this.nextOrdinal - firstOrdinal;
    if (progress.places - row === this.skew) return;
    this.skew = progress.places - row;
    notes?.locate(row, this.unit, progress.places + (this.isCounted ? 0 : 1));
  }

  /** Runs a walk that writes its rows here. */
  async *blocks(walk: Walk): AsyncGenerator<Block> {
    for await (const _ of walk) yield* this.full.splice(0);
    yield* this.full.splice(0);
    if (this.builder.count > 0) yield this.builder.finish();
  }
}
