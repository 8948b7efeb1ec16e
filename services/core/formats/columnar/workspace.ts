/**
 * The memory of the kernels in `kernels/pages`. A page is read into it, unpacked in it and decoded from it, so only the
 * finished vector is new memory.
 *
 *     | the kernels' tables | slots | input | output | loans |
 *
 * The input and the output hold until they are next used. Loans go round their part, each over the oldest.
 */
import { startKernels, WASM_PAGE_BYTES } from "../../kernels.js";
import { WASM } from "../../wasm/pages.js";

/** Gathers from `count` values at `page`, by the slots from `slots` up to `end`. */
export type Gather = (page: number, count: number, slots: number, end: number, output: number, by: number) => number;

/** Stops once `wanted` of the `size` bytes are out. Returns how many are, or -1 for damage. */
type Codec = (from: number, end: number, output: number, size: number, wanted: number) => number;

export interface Kernels {
  readonly unpackSnappy: Codec;
  readonly unpackZstd: Codec;
  unpackRuns(from: number, end: number, bits: number, output: number, count: number): number;
  readonly gatherLongs: Gather;
  readonly gatherInts: Gather;
  readonly gatherDoubles: Gather;
  readonly gatherPoints: Gather;
  isEven(from: number, end: number, stride: number): number;
  measureWkb(start: number, end: number, box: number, mostNesting: number): number;
}

export interface Loan {
  readonly bytes: Uint8Array;
  /** Whether its bytes are still as they were left. */
  isIntact(): boolean;
}

/** Most of it is the literals of a Zstandard block. */
const TABLE_BYTES = 3 * WASM_PAGE_BYTES;

/** Kernels move whole vectors, and so go a little past the end of their data. */
export const SLACK_BYTES = 256;

/** How many slots a gather takes at once. Its output then stays in the cache until it is copied out. */
export const STRIP_ROWS = 2048;

/** The largest input, output or loan of the thread's own workspace. */
export const MOST_BYTES = 16 << 20;

/** Loans start again once they have passed this. It holds the current page of a dozen columns. */
const LAP_BYTES = 6 << 20;

const padded = (bytes: number): number => Math.ceil(bytes / SLACK_BYTES + 1) * SLACK_BYTES;

export class Workspace {
  readonly kernels: Kernels;
  readonly buffer: ArrayBuffer;
  readonly slots: Int32Array;
  readonly input: Buffer;
  readonly output: Uint8Array;
  private readonly loans: number;
  private lap = 0;
  private lent = 0;

  constructor(inputBytes: number, outputBytes: number, loanBytes: number) {
    const input = TABLE_BYTES + STRIP_ROWS * 4;
    const output = input + padded(inputBytes);
    this.loans = output + padded(outputBytes);
    ({ kernels: this.kernels, buffer: this.buffer } = startKernels<Kernels>(WASM, this.loans + padded(loanBytes)));
    this.slots = new Int32Array(this.buffer, TABLE_BYTES, STRIP_ROWS);
    this.input = Buffer.from(this.buffer, input, inputBytes);
    this.output = new Uint8Array(this.buffer, output, outputBytes);
  }

  /** Where the kernels find these bytes. Any that lie elsewhere are copied to the input. */
  addressOf(bytes: Uint8Array): number {
    if (bytes.buffer === this.buffer) return bytes.byteOffset;
    this.input.set(bytes);
    return this.input.byteOffset;
  }

  /** At most `MOST_BYTES`. */
  lend(length: number): Loan {
    if (this.lent > LAP_BYTES) {
      this.lap++;
      this.lent = 0;
    }
    const { lap, lent: start } = this;
    this.lent += padded(length);
    return {
      bytes: new Uint8Array(this.buffer, this.loans + start, length),
      isIntact: () => this.lap === lap || (this.lap === lap + 1 && this.lent <= start),
    };
  }
}

let own: Workspace | undefined;

/** The thread's own, or for a page that is too large for it, one that is let go afterwards. */
export function workspace(inputBytes = 0, outputBytes = 0): Workspace {
  if (inputBytes > MOST_BYTES || outputBytes > MOST_BYTES) return new Workspace(inputBytes, outputBytes, 0);
  own ??= new Workspace(MOST_BYTES, MOST_BYTES, LAP_BYTES + MOST_BYTES);
  return own;
}

/** Whether these lie in the thread's workspace, and so must be copied to be kept. */
export function isBorrowed({ buffer }: ArrayBufferView): boolean {
  return buffer === own?.buffer;
}
