/** The long values of a dBASE table, which lie in numbered blocks of a .dbt or, for FoxPro, an .fpt file. */
import type { ByteSource } from "../../io/byte-source.js";
import { MAX_CELL_BYTES } from "../contract/limits.js";
import { damagedFile } from "../records/byte-window.js";
import { BadValue } from "../records/typed-values.js";

export type ReadMemo = (block: number) => Promise<Buffer>;

const DBASE_3 = 0x83;
const DBASE_4_MARK = 0x0008ffff;
const END_OF_TEXT = 0x1a;

export async function openMemo(shp: ByteSource, version: number): Promise<ReadMemo | null> {
  const foxPro = await shp.companion?.("fpt");
  const source = foxPro ?? (await shp.companion?.("dbt"));
  if (!source) return null;
  const head = await source.read(0, 22);
  if (head.length < 22) throw damagedFile(source.name, "it has no header");
  const blockBytes = (foxPro ? head.readUInt16BE(6) : version === DBASE_3 ? 0 : head.readUInt16LE(20)) || 512;
  return async (block) => {
    const at = block * blockBytes;
    if (!(at >= 0 && at < source.size)) throw new BadValue(`a memo lies outside ${source.name}`);
    const start = await source.read(at, at + 8);
    if (start.length === 8 && (foxPro || start.readUInt32LE(0) === DBASE_4_MARK)) {
      const length = foxPro ? start.readUInt32BE(4) : start.readUInt32LE(4) - 8;
      if (length < 0 || length > Math.min(MAX_CELL_BYTES, source.size - at - 8)) {
        throw new BadValue(`a memo in ${source.name} claims ${length} bytes`);
      }
      return source.read(at + 8, at + 8 + length);
    }
    for (let length = 512; length <= MAX_CELL_BYTES * 2; length *= 4) {
      const bytes = await source.read(at, at + length);
      if (bytes.includes(END_OF_TEXT)) return bytes.subarray(0, bytes.indexOf(END_OF_TEXT));
      if (bytes.length < length) break;
    }
    throw new BadValue(`a memo in ${source.name} has no end`);
  };
}
