import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";

const READ_AHEAD = 1 << 20;
/** A jump reads little, so that records stored out of order do not each cost a whole window. */
const AFTER_JUMP = 1 << 14;

export function damagedFile(name: string, cause: string): GeoshardError {
  return new GeoshardError("bad-input", `${name} is cut short or damaged: ${cause}. Copy or export it again.`);
}

/** Reads small records with few calls to the source. A loop awaits `load` only when `has` says no. */
export class ByteWindow {
  bytes: Buffer = Buffer.alloc(0);
  /** Where `bytes` begins in the source. */
  start = 0;

  constructor(private readonly source: ByteSource) {}

  has(at: number, length: number): boolean {
    return at >= this.start && at + length <= this.start + this.bytes.length;
  }

  async load(at: number, length: number): Promise<void> {
    const { source } = this;
    if (at + length > source.size) {
      throw damagedFile(source.name, `a record ends at byte ${at + length} of ${source.size}`);
    }
    const onward = at >= this.start && at <= this.start + this.bytes.length;
    const ahead = onward ? Math.min(READ_AHEAD, Math.max(AFTER_JUMP, this.bytes.length * 4)) : AFTER_JUMP;
    this.bytes = await source.read(at, at + Math.max(length, ahead));
    this.start = at;
  }

  /** A view that stays valid after later loads. */
  slice(at: number, length: number): Buffer {
    return this.bytes.subarray(at - this.start, at - this.start + length);
  }
}
