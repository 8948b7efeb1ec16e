/** What the footer says of a leaf in each row group. A bound is decoded as a value of the column would be. */
import type { ColumnMetaData } from "hyparquet";
import type { FieldType, Value } from "../../columns/schema.js";
import { isVariable } from "../../columns/schema.js";
import type { Statistics } from "../../columns/statistics.js";
import { valueDecoder } from "../columnar/decode-values.js";
import { type Faults, Room } from "../columnar/decoded.js";
import { storedSpans } from "../columnar/stored.js";
import { type ColumnType, TEXT } from "../columnar/types.js";
import { plain, widthOf } from "./encodings.js";
import type { Footer } from "./footer.js";
import type { Node } from "./schema.js";
import { bytesIn, structIn } from "./thrift.js";

const ORDERED: readonly FieldType[] = ["boolean", "int32", "int64", "float", "double", "date", "timestamp"];

/** The fields of Thrift's `Statistics`. The old pair is in signed order, whatever the column's is. */
const MAX = { old: 1, current: 5 };
const MIN = { old: 2, current: 6 };

/** Wider than this, a decimal is refused. */
const MOST_DECIMAL_BYTES = 64;

export function leafStatistics(footer: Footer, leaf: Node, type: ColumnType): Statistics[] {
  const [least, greatest] = [MIN, MAX].map((field) => boundsOf(footer, leaf, type, field));
  return footer.groups.map(({ rows, chunks }, group) => {
    const chunk = chunks[leaf.chunk].meta_data;
    const [min, max] = [least[group], greatest[group]];
    const nulls = leaf.definition === 0 ? 0 : Number(chunk.statistics?.null_count ?? -1);
    const distinct = distinctOf(chunk, leaf, rows);
    return {
      bytes: isVariable(type.type) ? valueBytes(chunk) : 0,
      // A NaN as one bound shows a writer that also let it spoil the other.
      ...(min !== null && max !== null && !Number.isNaN(min) && !Number.isNaN(max) && { min, max }),
      ...(nulls >= 0 && nulls <= rows && type.type !== "null" && { nulls }),
      ...(distinct > 0 && { distinct }),
    };
  });
}

export function valueBytes(chunk: ColumnMetaData): number {
  return Math.max(
    0,
    Number(chunk.size_statistics?.unencoded_byte_array_data_bytes ?? chunk.total_uncompressed_size) || 0,
  );
}

function boundsOf(footer: Footer, leaf: Node, type: ColumnType, field: typeof MIN): Value[] {
  const { element } = leaf;
  const { groups, orders } = footer.thrift();
  const isInTypeOrder = !orders[leaf.chunk] || structIn(orders[leaf.chunk], 1) !== undefined;
  const isOrdered = (type === TEXT || ORDERED.includes(type.type)) && element.type !== "INT96" && isInTypeOrder;
  if (!isOrdered) return groups.map(() => null);
  const hasLength = element.type === "BYTE_ARRAY";
  const isSigned = !element.type?.endsWith("BYTE_ARRAY") && type.scaling?.kind !== "unsigned";
  const width = element.type === "BOOLEAN" ? 1 : widthOf(element);
  const bounds = groups.map((group) => {
    const stated = structIn(structIn(group[leaf.chunk], 3), 12);
    const bytes = bytesIn(stated, field.current) ?? (isSigned ? bytesIn(stated, field.old) : undefined);
    const fits = hasLength ? type === TEXT || (bytes?.length ?? 0) <= MOST_DECIMAL_BYTES : bytes?.length === width;
    return fits ? bytes : undefined;
  });
  if (element.type === "BOOLEAN") return bounds.map((bytes) => (bytes ? bytes[0] === 1 : null));

  const present = bounds.filter((bytes) => bytes !== undefined);
  const offsets = new Int32Array(present.length + 1);
  for (const [i, { length }] of present.entries()) offsets[i + 1] = offsets[i] + length;
  const bytes = Buffer.concat(present);
  let slot = 0;
  const slots = Int32Array.from(bounds, (bound) => (bound ? slot++ : -1));
  const faults: Faults = new Map();
  const stored = hasLength ? storedSpans(bytes, offsets) : plain(bytes, present.length, element);
  const vector = valueDecoder(element.name, type)(stored, slots, faults, new Room(slots.length));
  return bounds.map((_, group) => (faults.has(group) ? null : vector.get(group)));
}

/** These also spell common bytes in fewer bits, and so shrink a dictionary about twice as much as the others. */
const ENTROPY_CODECS = ["ZSTD", "GZIP", "BROTLI"];

/** As stated, or else guessed from the size of the dictionary. It is 0 if there is nothing to go by. */
function distinctOf(chunk: ColumnMetaData, { element }: Node, rows: number): number {
  const stated = Number(chunk.statistics?.distinct_count ?? 0);
  if (stated > 0) return Math.min(stated, rows);
  const packed = Number(chunk.data_page_offset) - Number(chunk.dictionary_page_offset);
  if (!(packed > 0) || !chunk.dictionary_page_offset) return 0;
  const overflowed = chunk.encoding_stats?.some(
    ({ page_type: page, encoding }) => page !== "DICTIONARY_PAGE" && !String(encoding).endsWith("DICTIONARY"),
  );
  if (overflowed) return rows;
  // Codes hardly pack, so what the chunk lost in packing, its dictionary lost, up to what the codec can save.
  const saved = Number(chunk.total_uncompressed_size) - Number(chunk.total_compressed_size);
  const most = packed * (ENTROPY_CODECS.includes(chunk.codec) ? 4 : 2);
  const unpacked = Math.min(most, packed + Math.max(0, saved));
  return Math.min(rows, Math.ceil(unpacked / (element.type === "BYTE_ARRAY" ? 12 : widthOf(element) || 1)));
}
