/** Integers packed into few bits: levels and dictionary codes as runs, and values as deltas. */
import { check } from "../columnar/damage.js";
import { workspace } from "../columnar/workspace.js";
import { varint } from "./thrift.js";

/** Whether the levels start with enough of this one to be nothing else, as in most pages with no null. */
export function isOneRun(bytes: Uint8Array, level: number, count: number): boolean {
  const reader = { offset: 0 };
  const header = varint(bytes, reader);
  return header % 2 === 0 && header / 2 >= count && bytes[reader.offset] === level;
}

/** Runs of one value, and runs of bit-packed ones. Each is at most `most`. They may be put `into` part of a loan. */
export function hybrid(
  bytes: Uint8Array,
  bits: number,
  count: number,
  most = 2 ** 31 - 1,
  into?: Uint8Array,
): Int32Array {
  check(bits <= 32, `levels or indexes have ${bits} bits`);
  check(count === 0 || most >= 0, "an index is past its dictionary");
  if (bits === 0) return new Int32Array(count);
  const space = workspace(bytes.length, count * 4);
  const output = into?.buffer === space.buffer ? into : space.output;
  const from = space.addressOf(bytes);
  const greatest = space.kernels.unpackRuns(from, from + bytes.length, bits, output.byteOffset, count);
  check(greatest >= 0, "a run of values is cut short");
  check(count === 0 || greatest <= most, "an index is past its dictionary");
  const values = new Int32Array(space.buffer, output.byteOffset, count);
  return output === into ? values : new Int32Array(values);
}

/** From 1 to 32 bits. */
function bitsAt(bytes: Uint8Array, start: number, bit: number, bits: number): number {
  let at = start + (bit >>> 3);
  let value = bytes[at] >>> (bit & 7);
  for (let have = 8 - (bit & 7); have < bits; have += 8) value |= bytes[++at] << have;
  return value & (-1 >>> (32 - bits));
}

/** The low and high halves of a zigzag varint. */
function signedHalves(bytes: Uint8Array, reader: { offset: number }): [number, number] {
  let low = 0;
  let high = 0;
  for (let shift = 0, byte = 128; byte > 127; shift += 7) {
    check(reader.offset < bytes.length && shift < 70, "a number is cut short");
    byte = bytes[reader.offset++];
    if (shift < 32) low |= (byte & 127) << shift;
    if (shift >= 28) high |= shift === 28 ? (byte & 127) >>> 4 : (byte & 127) << (shift - 32);
  }
  const sign = -(low & 1);
  return [((low >>> 1) | (high << 31)) ^ sign, (high >>> 1) ^ sign];
}

/** Delta-packed integers of `words` 32-bit words each, and the bytes after them. Sums wrap, as the writer's did. */
export function deltas(bytes: Uint8Array, count: number, words: 1 | 2): { values: Int32Array; rest: Uint8Array } {
  const reader = { offset: 0 };
  const [block, miniblocks, stated] = [0, 1, 2].map(() => varint(bytes, reader));
  const run = block / miniblocks;
  check(block > 0 && block <= 1 << 20 && run % 8 === 0 && stated === count, "a page of deltas has a bad header");
  const values = new Int32Array(count * words);
  let [low, high] = signedHalves(bytes, reader);
  values.set([low, high].slice(0, words));
  for (let done = 1; done < count; ) {
    const [leastLow, leastHigh] = signedHalves(bytes, reader);
    const widths = reader.offset;
    reader.offset += miniblocks;
    for (let miniblock = 0; miniblock < miniblocks && done < count; miniblock++) {
      const bits = bytes[widths + miniblock];
      const start = reader.offset;
      const length = Math.min(run, count - done);
      check(bits <= 64 && start + (length * bits) / 8 <= bytes.length, "a page of deltas is cut short");
      for (let i = 0; i < length; i++, done++) {
        const deltaLow = bits === 0 ? 0 : bitsAt(bytes, start, i * bits, Math.min(bits, 32));
        const sum = (low >>> 0) + (leastLow >>> 0) + (deltaLow >>> 0);
        low = sum | 0;
        values[done * words] = low;
        if (words === 1) continue;
        const deltaHigh = bits <= 32 ? 0 : bitsAt(bytes, start, i * bits + 32, bits - 32);
        high = (high + leastHigh + deltaHigh + Math.floor(sum / 2 ** 32)) | 0;
        values[done * 2 + 1] = high;
      }
      reader.offset += (run * bits) / 8;
    }
  }
  return { values, rest: bytes.subarray(reader.offset) };
}
