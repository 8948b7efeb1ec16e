/**
 * Reads a shapefile. The packages for it yield GeoJSON, which loses M and long integers, and find holes by winding.
 *
 * The .shp and the .shx start with the same 100 bytes. A record of the .shp is its number and length, and then a shape.
 * An entry of the .shx is a record's offset and length. All four are big-endian, and sizes count pairs of bytes.
 * Splits count records. With no .shx the whole file is the one split from 0 to 1.
 */

import { crsOfDefinition } from "../../crs/names.js";
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions } from "../contract/format.js";
import { ByteWindow, damagedFile } from "../records/byte-window.js";
import { evenSplits, tableFields, typedReader } from "../records/typed-reader.js";
import type { TypedRows } from "../records/typed-rows.js";
import { MAX_FEATURE_BYTES } from "../records/typed-values.js";
import { type Dbf, DELETED, isAllUtf8, openDbf, readMemos, readValues } from "./dbf.js";
import { ShapeReader } from "./shapes.js";

const HEADER_BYTES = 100;
const FILE_CODE = 9994;
const MAX_SIDECAR_BYTES = 1 << 20;
const YIELD_BYTES = 1 << 20;

interface Files {
  readonly shp: ByteSource;
  /** The length that the header of the .shp states. */
  readonly shpBytes: number;
  readonly shx: ByteSource | null;
  readonly dbf: Dbf | null;
}

export async function openShapefile(shp: ByteSource, options: ReadOptions): Promise<FileReader> {
  const shx = (await shp.companion?.("shx")) ?? null;
  const shpBytes = await statedLength(shp);
  // With an index, a record that is cut off shows when it is read.
  if (!shx && shpBytes > shp.size)
    throw damagedFile(shp.name, `it has ${shp.size} bytes where its header says ${shpBytes}`);
  const table = await shp.companion?.("dbf");
  const dbf = table ? await openDbf(shp, table, options.encoding, await sidecar(shp, "cpg")) : null;
  const prj = await sidecar(shp, "prj");
  const count = shx ? await entriesIn(shx, dbf) : 1;
  if (shx && dbf && dbf.count !== count) throw mismatch(shp, String(count), dbf);

  const fields = tableFields(dbf?.columns ?? []);
  const warnings = dbf ? [...dbf.warnings] : [`${shp.name} has no .dbf beside it, so only its geometry is read.`];
  const crs = prj ? crsOfDefinition(prj) : null;
  if (prj && !crs && !options.crs) {
    warnings.push(`The .prj of ${shp.name} is not a coordinate system that can be read. Declare one with --crs.`);
  }
  const details: Record<string, string> = { format: "shapefile", ...(dbf && { encoding: dbf.encoding || "utf-8" }) };
  const files = { shp, shpBytes, shx, dbf };
  const splits: FileReader["splits"] = (bytes) => evenSplits(count, shp.size + (table?.size ?? 0), bytes);
  const reader = await typedReader(
    { file: shp.name, fields, crs, details, splits, walk: (rows) => walk(files, rows) },
    options,
  );
  warnings.push(...(reader.warnings ?? []));
  return {
    ...reader,
    warnings,
    async guessSchema() {
      // This may read the whole table, so it is not part of opening, which every split does.
      if (dbf?.encoding === "" && details.encoding === "utf-8" && !(await isAllUtf8(dbf))) {
        details.encoding = "windows-1252";
        warnings.push(
          `${shp.name} declares no encoding and is not UTF-8, so it is read as Windows-1252. Name another with --encoding.`,
        );
      }
      return reader.guessSchema();
    },
  };
}

async function statedLength(source: ByteSource): Promise<number> {
  const head = await source.read(0, HEADER_BYTES);
  if (head.length < HEADER_BYTES || head.readInt32BE(0) !== FILE_CODE) {
    throw damagedFile(source.name, "it does not start with the header of a shapefile");
  }
  return head.readUInt32BE(24) * 2;
}

/** Its header or its size may be off, so the table has the casting vote. */
async function entriesIn(shx: ByteSource, dbf: Dbf | null): Promise<number> {
  const stated = await statedLength(shx);
  const [byHeader, bySize] = [stated, shx.size].map((bytes) => (bytes - HEADER_BYTES) / 8);
  if (dbf && dbf.count === Math.floor(bySize)) return dbf.count;
  if (stated < HEADER_BYTES || stated > shx.size)
    throw damagedFile(shx.name, `it has ${shx.size} bytes where its header says ${stated}`);
  if (!Number.isInteger(byHeader)) throw damagedFile(shx.name, "it ends inside an entry");
  return byHeader;
}

async function sidecar(shp: ByteSource, extension: string): Promise<string> {
  const source = await shp.companion?.(extension);
  if (!source) return "";
  if (source.size > MAX_SIDECAR_BYTES)
    throw damagedFile(source.name, `${source.size} bytes are too many for a .${extension}`);
  return (await source.read(0, source.size)).toString().replaceAll("\0", "").trim();
}

function mismatch(shp: ByteSource, shapes: string, dbf: Dbf): GeoshardError {
  const counts = `${shp.name} has ${shapes} shapes and its .dbf has ${dbf.count} records`;
  return new GeoshardError("bad-input", `${counts}, so they cannot be paired. Get all its files from the same export.`);
}

async function* walk({ shp, shpBytes, shx, dbf }: Files, rows: TypedRows): AsyncGenerator<void> {
  const { split, progress } = rows.scan;
  const shapes = new ByteWindow(shp);
  const index = shx && new ByteWindow(shx);
  const table = dbf && new ByteWindow(dbf.source);
  const reader = new ShapeReader();
  let record = split.start;
  let unyielded = 0;
  progress.start = split.start;
  for (
    let at = HEADER_BYTES;
    index ? record < split.end : at < shpBytes || (record < (dbf?.count ?? 0) && at < shp.size);
    record++
  ) {
    let indexed = 0;
    if (index) {
      const entry = HEADER_BYTES + record * 8;
      if (!index.has(entry, 8)) await index.load(entry, 8);
      at = index.bytes.readUInt32BE(entry - index.start) * 2;
      indexed = index.bytes.readUInt32BE(entry - index.start + 4) * 2;
    }
    if (!shapes.has(at, 8)) await shapes.load(at, 8);
    const number = shapes.bytes.readUInt32BE(at - shapes.start);
    const stated = shapes.bytes.readUInt32BE(at - shapes.start + 4) * 2;
    // Some writers count the record's header in the length that they index, and some number records from 0.
    const agrees = !index || indexed === stated || indexed === stated + 8;
    if (index && (at < HEADER_BYTES || (!agrees && number !== record + 1 && number !== record))) {
      throw damagedFile(shp.name, `shape ${record + 1} is not where its .shx says`);
    }
    // Where the two lengths differ the shape's own counts decide, and may use the longer.
    const length = agrees ? stated : Math.min(Math.max(stated, indexed), shp.size - at - 8, MAX_FEATURE_BYTES);
    if (!index && number !== record + 1 && number !== record) {
      throw damagedFile(
        shp.name,
        `shape ${record + 1} has the number ${number}, and there is no .shx to give the order`,
      );
    }
    if (length > MAX_FEATURE_BYTES) throw damagedFile(shp.name, `shape ${record + 1} claims ${length} bytes`);
    if (!shapes.has(at + 8, length)) await shapes.load(at + 8, length);
    let values: Buffer | null = null;
    if (dbf && table) {
      if (record >= dbf.count) throw mismatch(shp, `more than ${dbf.count}`, dbf);
      const from = dbf.recordsAt + record * dbf.recordBytes;
      if (!table.has(from, dbf.recordBytes)) await table.load(from, dbf.recordBytes);
      values = table.slice(from, dbf.recordBytes);
      if (values[0] !== DELETED && values[0] !== 0x20 && values[0] !== 0) {
        throw damagedFile(dbf.source.name, `record ${record + 1} is not where its header says`);
      }
    }
    rows.begin();
    try {
      if (values?.[0] !== DELETED) {
        if (dbf && values) readValues(dbf, values, rows);
        if (dbf?.memo && values) await readMemos(dbf, dbf.memo, values, rows);
        rows.setGeometry(reader.read(shapes.slice(at + 8, length), agrees ? length : Math.min(stated, indexed)));
        rows.end();
      }
    } catch (error) {
      rows.fail(error);
    }
    at += 8 + length;
    unyielded += 8 + length + (values?.length ?? 0);
    if (unyielded >= YIELD_BYTES || dbf?.memo) {
      unyielded = 0;
      yield;
    }
  }
  if (!index && dbf && record !== dbf.count) throw mismatch(shp, String(record), dbf);
  progress.end = split.end;
}
