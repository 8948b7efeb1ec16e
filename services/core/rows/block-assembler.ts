import type { Field } from "../columns/schema.js";
import { BLOCK_HEADER, Block, blockLength } from "./block.js";

/** Puts blocks together again from bytes that were cut anywhere. */
export class BlockAssembler {
  private parts: Uint8Array[] = [];
  private length = 0;
  private needed = BLOCK_HEADER;

  *push(fields: readonly Field[], bytes: Uint8Array): Generator<Block> {
    this.parts.push(bytes);
    this.length += bytes.length;
    if (this.length < this.needed) return;
    let rest: Uint8Array = this.parts.length === 1 ? bytes : Buffer.concat(this.parts);
    for (;;) {
      this.needed = rest.length < BLOCK_HEADER ? BLOCK_HEADER : blockLength(rest);
      if (rest.length < this.needed) break;
      yield new Block(fields, rest);
      rest = rest.subarray(this.needed);
    }
    [this.parts, this.length] = [[rest], rest.length];
  }
}
