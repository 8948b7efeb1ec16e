/**
 * How uploaded rows wait to be read: blocks end to end, a footer of JSON with the fields and the
 * length of each block, then the footer's length as a u32. It is never stored.
 */

import { FIELD_TYPES, type Field, isVariable } from "../../columns/schema.js";
import { crsOfDefinition, crsOfName } from "../../crs/names.js";
import { GeoshardError } from "../../errors.js";
import { canonicalWkb } from "../../geometry/wkb.js";
import type { ByteSource } from "../../io/byte-source.js";
import { Block } from "../../rows/block.js";
import { BlockBuilder } from "../../rows/builder.js";
import type { FileReader, Split } from "../contract/format.js";

interface Footer {
  readonly fields: readonly Field[];
  readonly lengths: readonly number[];
  /** The name or the definition of a coordinate system. */
  readonly crs?: string;
}

export function blocksFooter(footer: Footer): Uint8Array {
  const json = Buffer.from(JSON.stringify(footer));
  return Buffer.concat([json, new Uint8Array(new Uint32Array([json.length]).buffer)]);
}

async function readFooter(source: ByteSource): Promise<Footer> {
  try {
    const end = source.size - 4;
    const start = end - (await source.read(end, source.size)).readUInt32LE();
    const { fields, lengths, crs = "" }: Footer = JSON.parse((await source.read(Math.max(0, start), end)).toString());
    const known = ({ name, type, children = [] }: Field): boolean =>
      typeof name === "string" && FIELD_TYPES.includes(type) && children.every(known);
    if (fields.every(known) && lengths.every((length) => length > 0) && lengths.reduce((a, b) => a + b, 0) === start)
      return { fields, lengths, crs: String(crs) };
  } catch {
    // Reported below.
  }
  throw new GeoshardError("bad-input", `${source.name} is not a stream of blocks from the SDK.`);
}

export async function openBlocks(source: ByteSource): Promise<FileReader> {
  const { fields, lengths, crs } = await readFooter(source);
  const starts = [0];
  for (const length of lengths) starts.push(starts[starts.length - 1] + length);
  return {
    details: { format: "blocks" },
    guessSchema: async () => ({ fields, crs: crs ? (crsOfDefinition(crs) ?? crsOfName(crs)) : null }),
    widen: async () => fields,
    splits: (): Split[] =>
      (lengths.length > 0 ? lengths : [0]).map((length, i) => ({
        start: starts[i],
        end: starts[i] + length,
        exact: true,
      })),
    async *read({ split: { start, end }, firstOrdinal, progress }) {
      progress.end = end;
      if (start === end) return;
      yield checked(new Block(fields, await source.read(start, end)), firstOrdinal, source.name);
    },
  };
}

/** The block again, with nothing taken on trust that the kernels rely on: offsets, WKB, boxes and ordinals. */
function checked(block: Block, firstOrdinal: number, name: string): Block {
  const { fields, bytes } = block;
  const builder = new BlockBuilder(fields);
  for (let row = 0; row < block.count; row++) {
    const [start, end] = [block.rowStart(row), block.rowStart(row + 1)];
    const variable = start + block.slotsAt + fields.length * 8;
    const sound = (field: Field, i: number): boolean => {
      if (!isVariable(field.type) || block.isNull(row, i)) return true;
      const inside =
        block.start(row, i) >= variable &&
        block.length(row, i) >= 0 &&
        block.start(row, i) + block.length(row, i) <= end;
      return inside && (field.type !== "geometry" || isCanonical(block.getBytes(row, i)));
    };
    if (start < block.rowsAt || variable > end || end > bytes.length || !fields.every(sound)) {
      throw new GeoshardError("bad-input", `${name} has a row that is not in the row format.`);
    }
    builder.addRow(bytes.subarray(start, end), firstOrdinal + row);
  }
  return builder.finish();
}

function isCanonical(wkb: Uint8Array): boolean {
  try {
    return canonicalWkb(wkb).wkb === wkb;
  } catch {
    return false;
  }
}
