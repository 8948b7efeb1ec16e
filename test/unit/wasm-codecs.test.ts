import reference from "@foxglove/wasm-zstd";
import fc from "fast-check";
import { snappyUncompress } from "hyparquet/src/snappy.js";
import { snappyCompress } from "hyparquet-writer/src/snappy.js";
import { beforeAll, describe, expect, test } from "vitest";
import { snappy, zstd } from "../../services/core/formats/columnar/wasm-codecs.js";
import { seededRandom } from "../harness/random.js";

function attempt(unpack) {
  try {
    return Buffer.from(unpack());
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) throw error;
    return null;
  }
}

test("damaged Snappy is refused or unpacks as another decoder has it, never to bytes of an earlier page", () => {
  const noise = fc.sample(fc.nat(255), { seed: 4, numRuns: 3000 });
  for (const period of [40, 2990]) {
    const plain = Uint8Array.from(noise, (_, i) => noise[i % period]);
    const packed = snappyCompress(plain);
    expect(Buffer.from(snappy(packed, plain.length))).toEqual(Buffer.from(plain));
    for (const [at, byte, cut] of fc.sample(fc.tuple(fc.nat(200), fc.nat(255), fc.nat(3)), { seed: 5, numRuns: 400 })) {
      const damaged = packed.with(at % packed.length, byte).subarray(0, packed.length - cut * 3);
      const ours = attempt(() => snappy(damaged, plain.length));
      if (ours?.length !== plain.length) continue;
      const theirs = new Uint8Array(plain.length);
      snappyUncompress(damaged, theirs);
      expect(ours.equals(theirs)).toBe(true);
    }
  }
});

test.each([1, 300, 70_000, 20_000_000])(
  "Snappy of keys that rise by %i unpacks whole, in part, or if cut not at all",
  (step) => {
    const keys = BigInt64Array.from({ length: 3000 }, (_, i) => 0x1122334400000000n + BigInt(i * step));
    const plain = Buffer.from(keys.buffer);
    const packed = snappyCompress(plain);
    expect(Buffer.from(snappy(packed, plain.length)).equals(plain)).toBe(true);
    const head = Buffer.from(snappy(packed, plain.length, undefined, 1001));
    expect(head.subarray(0, 1001).equals(plain.subarray(0, 1001))).toBe(true);
    for (let cut = 1; cut < 40; cut++)
      expect(attempt(() => snappy(packed.subarray(0, -cut), plain.length))?.length).not.toBe(plain.length);
  },
);

/** Stretches of noise over few or many bytes, runs, counters and copies, which between them bring out each kind of block. */
function mixture(seed, length) {
  const random = seededRandom(seed);
  const below = (most) => Math.floor(random() * most);
  const spread = (most) => Math.floor(most ** random());
  const bytes = Buffer.alloc(length);
  const [kinds, longest, letters] = [1 + below(31), spread(300_000), 1 + spread(256)];
  for (let at = 0; at < length; ) {
    const [kind, start, byte, back] = [below(5), at, below(256), spread(at + 1)];
    if (!(kinds & (1 << kind))) continue;
    const makers = [
      () => below(256),
      () => Math.floor(random() ** 3 * letters),
      () => byte,
      () => ((at - start) % 8 < 2 ? (at >> 3) >> (((at - start) % 8) * 8) : 0),
      () => bytes[at - back] ?? byte,
    ];
    for (const end = Math.min(length, at + spread(longest + 1)); at < end; at++) bytes[at] = makers[kind]();
  }
  return bytes;
}

describe("Zstandard", () => {
  beforeAll(() => reference.isLoaded);
  const LEVELS = [-5, 1, 3, 7, 13, 19];

  test("unpacks what the reference library packs, at any level and size", () => {
    for (let seed = 0; seed < 600; seed++) {
      const plain = mixture(seed, Math.ceil(400_000 ** seededRandom(-seed)()));
      const packed = reference.compress(plain, LEVELS[seed % LEVELS.length]);
      expect(plain.equals(zstd(packed, plain.length)), `seed ${seed}`).toBe(true);
    }
  });

  test("stops after the block that holds the last byte wanted", () => {
    const plain = mixture(3, 500_000);
    const start = zstd(reference.compress(plain, 1), plain.length, undefined, 140_000);
    expect(plain.subarray(0, 2 * 131_072).equals(start)).toBe(true);
  });

  test("frames follow each other, and skippable ones are skipped", () => {
    const parts = [mixture(1, 3000), mixture(2, 5000)];
    const [first, second] = parts.map((part) => reference.compress(part));
    const packed = Buffer.concat([first, Buffer.from("532a4d1803000000616263", "hex"), second]);
    expect(Buffer.concat(parts).equals(zstd(packed, 8000))).toBe(true);
    expect(() => zstd(packed, 7999)).toThrow("a ZSTD buffer is damaged");
  });

  // The checksums are from the command `zstd --check`.
  test.each([
    [7, "d00f8bba"],
    [47, "e208c1dd"],
    [100, "69435949"],
  ])("a checksum of %i bytes is checked", (length, checksum) => {
    const plain = Buffer.from(Array.from({ length }, (_, i) => (i * i) % 251));
    const packed = Buffer.concat([reference.compress(plain), Buffer.from(checksum, "hex")]);
    packed[4] |= 4;
    expect(plain.equals(zstd(packed, length))).toBe(true);
    packed[packed.length - 1] ^= 1;
    expect(() => zstd(packed, length, undefined, 1)).toThrow("a ZSTD buffer is damaged");
  });

  test("damage is refused or unpacks as the reference library has it, never to bytes of an earlier page", () => {
    const random = seededRandom(9);
    let [refused, compared] = [0, 0];
    for (let seed = 0; seed < 60; seed++) {
      const plain = mixture(seed, 6000);
      const packed = reference.compress(plain, LEVELS[seed % LEVELS.length]);
      for (let round = 0; round < 100; round++) {
        const damaged = Buffer.from(packed.subarray(0, packed.length - (round % 10 === 0 ? 1 + round / 10 : 0)));
        damaged[Math.floor(damaged.length ** random())] ^= 1 << Math.floor(random() * 8);
        const ours = attempt(() => zstd(damaged, plain.length));
        if (ours?.length !== plain.length) {
          refused++;
          continue;
        }
        compared++;
        // The library refuses a few changes that do no harm.
        expect(ours.equals(attempt(() => reference.decompress(damaged, plain.length)) ?? plain)).toBe(true);
      }
    }
    expect(Math.min(refused, compared)).toBeGreaterThan(500);
  });
});
