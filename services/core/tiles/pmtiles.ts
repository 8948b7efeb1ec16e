/** All of a PMTiles archive, version 3, that comes before its tiles: the header, the directories and the metadata. */
import { gzipSync } from "node:zlib";
import type { Box } from "../geometry/box.js";
import { ByteWriter } from "./byte-writer.js";

const HEADER_BYTES = 127;
/** Readers fetch this much at first, and the root directory must be in it. */
const FIRST_BYTES = 16_384;
const LEAF_ENTRIES = 4096;
const MOST_REMEMBERED = 1 << 20;
const [GZIP, VECTOR] = [2, 1];

interface Entry {
  readonly id: number;
  readonly offset: number;
  readonly length: number;
  /** How many tiles in a row have these bytes. With 0 they are a leaf directory. */
  run: number;
}

export interface Tileset {
  readonly metadata: object;
  readonly bounds: Box;
  readonly maxZoom: number;
}

export class ArchiveIndex {
  private readonly entries: Entry[] = [];
  private readonly offsets = new Map<string, number>();
  private dataBytes = 0;
  private tiles = 0;
  private contents = 0;

  /** Tiles come in the order of their ids, and those with one digest are stored once. Returns whether this one is to be. */
  add(id: number, length: number, digest: string | null): boolean {
    const known = digest === null ? undefined : this.offsets.get(digest);
    const offset = known ?? this.dataBytes;
    const last = this.entries.at(-1);
    if (last?.offset === offset && last.id + last.run === id) last.run++;
    else this.entries.push({ id, offset, length, run: 1 });
    this.tiles++;
    if (known !== undefined) return false;
    if (digest !== null && this.offsets.size < MOST_REMEMBERED) this.offsets.set(digest, offset);
    this.dataBytes += length;
    this.contents++;
    return true;
  }

  head({ metadata, bounds, maxZoom }: Tileset): Buffer {
    const [root, leaves] = this.directories();
    const sections = [root, gzipSync(JSON.stringify(metadata)), leaves];
    const header = Buffer.alloc(HEADER_BYTES);
    header.write("PMTiles\x03", "latin1");
    let offset = HEADER_BYTES;
    const places = [...sections.map(({ length }) => length), this.dataBytes].flatMap((length) => {
      offset += length;
      return [offset - length, length];
    });
    for (const [i, value] of [...places, this.tiles, this.entries.length, this.contents].entries())
      header.writeBigUInt64LE(BigInt(value), 8 + i * 8);
    header.set([1, GZIP, GZIP, VECTOR, 0, maxZoom], 96);
    // Bounds are rounded outwards, and have an area, as readers take them for a filter.
    const [west, south, east, north] = bounds.map((degrees, i) => {
      const most = i % 2 === 0 ? 180e7 : 90e7;
      return Math.max(-most, Math.min(most, i < 2 ? Math.floor(degrees * 1e7) - 1 : Math.ceil(degrees * 1e7) + 1));
    });
    for (const [i, value] of [west, south, east, north].entries()) header.writeInt32LE(value, 102 + i * 4);
    header[118] = Math.max(0, Math.min(maxZoom, Math.floor(Math.log2(360e7 / Math.max(east - west, north - south)))));
    header.writeInt32LE(Math.round((west + east) / 2), 119);
    header.writeInt32LE(Math.round((south + north) / 2), 123);
    return Buffer.concat([header, ...sections]);
  }

  private directories(): [root: Buffer, leaves: Buffer] {
    const { entries } = this;
    if (entries.length <= LEAF_ENTRIES) {
      const root = directoryOf(entries);
      if (HEADER_BYTES + root.length <= FIRST_BYTES) return [root, Buffer.alloc(0)];
    }
    for (let size = LEAF_ENTRIES; ; size *= 2) {
      const leaves: Buffer[] = [];
      const pointers: Entry[] = [];
      for (let first = 0, offset = 0; first < entries.length; first += size) {
        const leaf = directoryOf(entries.slice(first, first + size));
        leaves.push(leaf);
        pointers.push({ id: entries[first].id, offset, length: leaf.length, run: 0 });
        offset += leaf.length;
      }
      const root = directoryOf(pointers);
      if (HEADER_BYTES + root.length <= FIRST_BYTES) return [root, Buffer.concat(leaves)];
    }
  }
}

function directoryOf(entries: readonly Entry[]): Buffer {
  const out = new ByteWriter();
  out.varint(entries.length);
  for (const [i, { id }] of entries.entries()) out.varint(id - (entries[i - 1]?.id ?? 0));
  for (const { run } of entries) out.varint(run);
  for (const { length } of entries) out.varint(length);
  for (const [i, { offset }] of entries.entries())
    out.varint(i > 0 && offset === entries[i - 1].offset + entries[i - 1].length ? 0 : offset + 1);
  return gzipSync(out.written());
}
