/**
 * Reads FlatGeobuf. The `flatgeobuf` package is not used: it yields GeoJSON, which has no M, turns 64-bit integers into
 * doubles, and checks no offsets.
 *
 * Splits count bytes. Only the index tells where features begin, so a file without one is a single split.
 */

import type { Crs, Field, FieldType } from "../../columns/schema.js";
import { crsOfDefinition, crsOfName } from "../../crs/names.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions, Split } from "../contract/format.js";
import { MAX_CELL_BYTES, MAX_COLUMNS } from "../contract/limits.js";
import { ByteWindow, damagedFile } from "../records/byte-window.js";
import { FlatTable } from "../records/flat-table.js";
import { evenSplits, tableFields, typedReader } from "../records/typed-reader.js";
import type { TypedRows } from "../records/typed-rows.js";
import { BadValue, MAX_FEATURE_BYTES, utf8Text } from "../records/typed-values.js";
import { Column, ColumnType, CrsSlot, DATE_METADATA, DEFAULT_NODE_SIZE, Feature, Header, MAGIC } from "./layout.js";
import { GeometryReader } from "./read-geometry.js";

const NODE_BYTES = 40;

/** By column type: what it is read as, and its size, which is 0 where a length comes first. */
const COLUMN_TYPES: readonly (readonly [FieldType, number])[] = [
  ["int32", 1],
  ["int32", 1],
  ["boolean", 1],
  ["int32", 2],
  ["int32", 2],
  ["int32", 4],
  ["int64", 4],
  ["int64", 8],
  ["int64", 8],
  ["float", 4],
  ["double", 8],
  ["string", 0],
  ["json", 0],
  ["timestamp", 0],
  ["bytes", 0],
];

interface FileColumn extends Field {
  readonly code: number;
}

interface Layout {
  readonly source: ByteSource;
  readonly columns: readonly FileColumn[];
  readonly crs: Crs | null;
  /** 0 when it is unknown. */
  readonly count: number;
  readonly indexed: boolean;
  readonly featuresAt: number;
  readonly geometries: () => GeometryReader;
}

export async function openFlatGeobuf(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  const layout = await readLayout(source).catch((error: unknown) => {
    throw error instanceof BadValue ? damagedFile(source.name, `in its header, ${error.message}`) : error;
  });
  const { featuresAt, count, indexed, crs } = layout;
  const size = source.size - featuresAt;
  if (indexed && (await featureStart(layout, count - 1)) >= source.size) {
    throw damagedFile(source.name, `it ends before the last of its ${count} features`);
  }
  return typedReader(
    {
      file: source.name,
      fields: tableFields(layout.columns),
      crs,
      details: { format: "flatgeobuf", index: indexed ? "yes" : "no" },

      splits: (bytes): Split[] =>
        evenSplits(size, indexed ? size : 0, bytes).map(({ start, end }) => ({
          start: featuresAt + start,
          end: featuresAt + end,
          exact: start === 0,
        })),
      walk: (rows) => walk(layout, rows),
    },
    options,
  );
}

async function readLayout(source: ByteSource): Promise<Layout> {
  const { name, size } = source;
  const head = await source.read(0, 12);
  if (head.length < 12 || !/^fgb.fgb/s.test(head.toString("latin1"))) {
    throw new GeoshardError("bad-input", `${name} does not start as FlatGeobuf does. Check the file and its format.`);
  }
  if (head[3] !== MAGIC[3]) {
    throw new GeoshardError("bad-input", `${name} is FlatGeobuf version ${head[3]}. Export it again as version 3.`);
  }
  const length = head.readUInt32LE(8);
  if (length > Math.min(size - 12, MAX_CELL_BYTES)) throw damagedFile(name, `its header claims ${length} bytes`);
  const header = FlatTable.root(await source.read(12, 12 + length));
  const count = header.unsigned(Header.count, 8);
  const nodeSize = header.unsigned(Header.nodeSize, 2, DEFAULT_NODE_SIZE);
  const indexed = nodeSize > 0 && count > 0;
  if (indexed && nodeSize < 2) throw new BadValue("the index has nodes of one entry");
  const featuresAt = 12 + length + (indexed ? nodeCount(count, nodeSize) * NODE_BYTES : 0);
  if (featuresAt + count * 8 > size) throw damagedFile(name, `${size} bytes cannot hold its ${count} features`);
  if (header.unsigned(Header.hasT, 1) || header.unsigned(Header.hasTm, 1)) {
    throw new GeoshardError(
      "bad-input",
      `${name} has a time at each vertex, which is not supported. Export it without.`,
    );
  }
  const [type, hasZ, hasM] = [Header.type, Header.hasZ, Header.hasM].map((slot) => header.unsigned(slot, 1));
  return {
    source,
    columns: columnsOf(header, Header.columns),
    crs: crsOf(header.table(Header.crs)),
    count,
    indexed,
    featuresAt,
    geometries: () => new GeometryReader(type, hasZ !== 0, hasM !== 0),
  };
}

function nodeCount(leaves: number, nodeSize: number): number {
  let total = leaves;
  let level = leaves;
  do {
    level = Math.ceil(level / nodeSize);
    total += level;
  } while (level > 1);
  return total;
}

function columnsOf(table: FlatTable, slot: number): FileColumn[] {
  if (table.vector(slot, 4).count > MAX_COLUMNS) throw new BadValue(`there are more than ${MAX_COLUMNS} columns`);
  let nameBytes = 0;
  return Array.from(table.tables(slot), (column): FileColumn => {
    const name = column.text(Column.name);
    nameBytes += name.length;
    if (nameBytes > table.bytes.length) throw new BadValue("the names of the columns overlap");
    const code = column.unsigned(Column.type, 1);
    if (code >= COLUMN_TYPES.length) throw new BadValue(`column ${JSON.stringify(name)} has the unknown type ${code}`);
    const isDate = code === ColumnType.DateTime && column.text(Column.metadata) === DATE_METADATA;
    return { name, code, type: isDate ? "date" : COLUMN_TYPES[code][0] };
  });
}

function crsOf(table: FlatTable | null): Crs | null {
  if (!table) return null;
  const authority = table.text(CrsSlot.org).toUpperCase() || (table.unsigned(CrsSlot.code, 4) ? "EPSG" : "");
  const code = table.unsigned(CrsSlot.code, 4) || table.text(CrsSlot.codeString);
  const wkt = table.text(CrsSlot.wkt);
  if (code && (authority === "EPSG" || code === "CRS84" || !wkt)) {
    const crs = crsOfName(authority ? `${authority}:${code}` : String(code));
    return crs.name === "EPSG:4326" ? crs : { ...crs, definition: wkt };
  }
  return wkt ? crsOfDefinition(wkt) : null;
}

async function featureStart({ source, featuresAt, count }: Layout, feature: number): Promise<number> {
  const end = featuresAt - (count - feature - 1) * NODE_BYTES;
  return featuresAt + Number((await source.read(end - 8, end)).readBigUInt64LE());
}

/** Where the first feature at or after `at` begins, if the leaves of the index are in the order of the file. */
async function guessStart(layout: Layout, at: number): Promise<number> {
  let found = layout.source.size;
  for (let low = 0, high = layout.count; low < high; ) {
    const middle = Math.floor((low + high) / 2);
    const start = await featureStart(layout, middle);
    if (start < at) low = middle + 1;
    else [found, high] = [Math.min(start, found), middle];
  }
  return found;
}

async function* walk(layout: Layout, rows: TypedRows): AsyncGenerator<void> {
  const { source, count, featuresAt } = layout;
  const { split, progress } = rows.scan;
  const window = new ByteWindow(source);
  const geometries = layout.geometries();
  let at = split.exact ? split.start : await guessStart(layout, split.start);
  let seen = 0;
  progress.start = progress.end = at;
  for (; at < split.end; seen++) {
    if (!window.has(at, 4)) await window.load(at, 4);
    const length = window.bytes.readUInt32LE(at - window.start);
    if (length < 8 || length > MAX_FEATURE_BYTES) throw damagedFile(source.name, `a feature claims ${length} bytes`);
    if (!window.has(at + 4, length)) {
      yield;
      await window.load(at + 4, length);
    } else if (!window.has(at + 4, length + 4)) yield;
    rows.begin();
    try {
      const feature = FlatTable.root(window.slice(at + 4, length));
      readProperties(feature, layout.columns, rows);
      const geometry = feature.table(Feature.geometry);
      rows.setGeometry(geometry && geometries.read(geometry));
      rows.end();
    } catch (error) {
      rows.fail(error);
    }
    at += 4 + length;
    progress.end = at;
  }
  if (count > 0 && progress.start === featuresAt && split.end === source.size && seen !== count) {
    throw damagedFile(source.name, `it has ${seen} features where its header says ${count}`);
  }
}

function readProperties(feature: FlatTable, columns: readonly FileColumn[], rows: TypedRows): void {
  if (feature.vector(Feature.columns, 4).count > 0) {
    const own = columnsOf(feature, Feature.columns);
    if (own.some(({ name, code }, i) => name !== columns[i]?.name || code !== columns[i].code)) {
      throw new BadValue("the feature has columns of its own, which is not supported");
    }
  }
  const { bytes } = feature;
  const { at: start, count } = feature.vector(Feature.properties, 1);
  const end = start + count;
  // Some writers pad the properties with one byte.
  for (let at = start; at + 1 < end; ) {
    const index = bytes.readUInt16LE(at);
    if (index >= columns.length) throw new BadValue(`a value is for column ${index + 1} of ${columns.length}`);
    const { code, type } = columns[index];
    let size = COLUMN_TYPES[code][1];
    at += 2;
    if (size === 0) {
      size = at + 4 <= end ? bytes.readUInt32LE(at) : 0;
      at += 4;
    }
    if (at + size > end) throw new BadValue(`the value of ${JSON.stringify(columns[index].name)} is cut short`);
    if (code === ColumnType.Binary) rows.setBytes(index, bytes.subarray(at, at + size));
    else if (code >= ColumnType.String) rows.setText(index, type, utf8Text(bytes, at, at + size));
    else if (code === ColumnType.Double) rows.set(index, type, bytes.readDoubleLE(at));
    else if (code === ColumnType.Float) rows.set(index, type, bytes.readFloatLE(at));
    else if (code === ColumnType.Long) rows.setInteger(index, bytes.readBigInt64LE(at));
    else if (code === ColumnType.ULong) rows.setInteger(index, bytes.readBigUInt64LE(at));
    else if (code === ColumnType.Bool) rows.set(index, type, bytes[at] !== 0);
    else {
      const signed = code === ColumnType.Byte || code === ColumnType.Short || code === ColumnType.Int;
      rows.set(index, type, signed ? bytes.readIntLE(at, size) : bytes.readUIntLE(at, size));
    }
    at += size;
  }
}
