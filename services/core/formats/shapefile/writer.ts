/** Writes a shapefile's files into one zip. Its headers depend on every row, so the rows wait on disk. */
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { ZipFile } from "yazl";
import { type Crs, type Field, fieldsOf, mainGeometry } from "../../columns/schema.js";
import { esriWkt } from "../../crs/describe.js";
import { GeoshardError } from "../../errors.js";
import { GEOMETRY_COLLECTION, GEOMETRY_NAMES, MULTI_POINT } from "../../geometry/wkb.js";
import { openFile } from "../../io/byte-source.js";
import { Block } from "../../rows/block.js";
import { withScratchFolder } from "../../temporary.js";
import type { Warn } from "../../warnings.js";
import type { EncodeFile } from "../contract/format.js";
import { GeometrySummary } from "../records/geometry-summary.js";
import {
  HEADER_BYTES,
  MULTIPOINT,
  POINT_SHAPE,
  POLYGON_SHAPE,
  POLYLINE,
  type ShapeKind,
  ShapeWriter,
} from "./write-shapes.js";
import { TableWriter } from "./write-table.js";

/** Offsets are signed in many readers. */
const MOST_FILE_BYTES = 2 ** 31 - 1;
/** By WKB type. */
const SHAPE_TYPES = [0, POINT_SHAPE, POLYLINE, POLYGON_SHAPE, POINT_SHAPE, POLYLINE, POLYGON_SHAPE];

function refusal(what: string, advice: string): GeoshardError {
  return new GeoshardError("bad-input", `A shapefile cannot hold ${what}. ${advice}, or write a GeoPackage.`);
}

export const encodeShapefile: EncodeFile = (schema, blocks, { title, warn }) =>
  withScratchFolder(async function* (folder) {
    const fields = fieldsOf(schema);
    const main = mainGeometry(fields);
    if (main < 0) throw refusal("a table with no geometry", "Select one");
    const table = new TableWriter(fields, main);
    const summary = new GeometrySummary(main);
    const codes = new Set<number>();
    const rows = await spool(join(folder, "rows"), fields, blocks, (block) => {
      table.measure(block);
      for (let row = 0; row < block.count; row++) {
        if (!summary.add(block, row)) continue;
        if (Number.isNaN(summary.box[0])) warn("empty", "A shapefile has no empty geometry, so each is null.");
        else codes.add(summary.lastCode);
      }
    });

    const parts = { shp: join(folder, "shp"), shx: join(folder, "shx"), dbf: join(folder, "dbf") };
    await writeShapes(parts, new ShapeWriter(kindOf([...codes], warn)), rows(), main);
    await writePart(parts.dbf, async (append) => {
      await append(table.header(warn));
      for await (const block of rows()) await append(table.records(block));
      await append(table.footer());
    });
    const zip = new ZipFile();
    const stem = title.replace(/[/\\:\p{Cc}]/gu, "_").replace(/^\.+/, "") || "layer";
    const output = zip.outputStream.pipe(new PassThrough());
    zip.on("error", (error) => output.destroy(error));
    for (const [extension, path] of Object.entries(parts)) {
      zip.addReadStreamLazy(`${stem}.${extension}`, (give) =>
        give(
          null,
          createReadStream(path).on("error", (error) => output.destroy(error)),
        ),
      );
    }
    const prj = await projectionOf(fields[main].crs ?? null, warn);
    if (prj) zip.addBuffer(Buffer.from(prj), `${stem}.prj`);
    zip.addBuffer(Buffer.from("UTF-8"), `${stem}.cpg`);
    zip.end();
    yield* output;
  });

/** Writes the blocks to a file, and gives the means to read them again. */
async function spool(
  path: string,
  fields: readonly Field[],
  blocks: AsyncIterable<Block>,
  see: (block: Block) => void,
): Promise<() => AsyncGenerator<Block>> {
  const ends = [0];
  const file = await open(path, "w");
  try {
    for await (const block of blocks) {
      see(block);
      await file.writeFile(block.bytes);
      ends.push(ends[ends.length - 1] + block.bytes.length);
    }
  } finally {
    await file.close();
  }
  return async function* () {
    const source = await openFile(path);
    try {
      for (let i = 1; i < ends.length; i++) yield new Block(fields, await source.read(ends[i - 1], ends[i]));
    } finally {
      await source.close();
    }
  };
}

type Append = (bytes: Uint8Array) => Promise<void>;

/** `headerOf` gives bytes that replace the first, once the size is known. */
async function writePart(
  path: string,
  write: (append: Append) => Promise<void>,
  headerOf?: (size: number) => Buffer,
): Promise<void> {
  const file = await open(path, "w");
  let size = 0;
  try {
    await write(async (bytes) => {
      size += bytes.length;
      if (size > MOST_FILE_BYTES) throw refusal("more than 2 GiB in one of its files", "Write fewer rows");
      await file.writeFile(bytes);
    });
    if (headerOf) await file.write(headerOf(size), 0, HEADER_BYTES, 0);
  } finally {
    await file.close();
  }
}

function writeShapes(
  paths: Record<"shp" | "shx", string>,
  shapes: ShapeWriter,
  blocks: AsyncIterable<Block>,
  field: number,
): Promise<void> {
  async function write(toShapes: Append, toIndex: Append): Promise<void> {
    let offset = HEADER_BYTES;
    await Promise.all([toShapes, toIndex].map((append) => append(Buffer.alloc(HEADER_BYTES))));
    for await (const block of blocks) {
      const index = Buffer.alloc(block.count * 8);
      const records = Array.from({ length: block.count }, (_, row) => {
        const record = shapes.record(block.view, block.isNull(row, field) ? -1 : block.start(row, field));
        index.writeUInt32BE(offset / 2, row * 8);
        index.writeUInt32BE((record.length - 8) / 2, row * 8 + 4);
        offset += record.length;
        return record;
      });
      await toShapes(Buffer.concat(records));
      await toIndex(index);
    }
  }
  const header = (size: number): Buffer => shapes.header(size);
  return writePart(
    paths.shp,
    (toShapes) => writePart(paths.shx, (toIndex) => write(toShapes, toIndex), header),
    header,
  );
}

/** From the WKB types of the geometries that are not empty. */
function kindOf(codes: readonly number[], warn: Warn): ShapeKind {
  const types = [...new Set(codes.map((code) => code % 1000))];
  if (types.includes(GEOMETRY_COLLECTION))
    throw refusal("a GeometryCollection", "Take one kind from it with ST_CollectionExtract");
  const odd = types.find((type) => SHAPE_TYPES[type] !== SHAPE_TYPES[types[0]]);
  if (odd)
    throw refusal(
      `both a ${GEOMETRY_NAMES[types[0]]} and a ${GEOMETRY_NAMES[odd]}`,
      "Write each kind by itself, with a filter on ST_Dimension",
    );
  const [heights, measures] = [1, 2].map((bit) => codes.map((code) => (Math.floor(code / 1000) & bit) !== 0));
  if (heights.includes(true) && heights.includes(false))
    warn("heights", "In a shapefile all shapes have Z or none has, so those that lack it got 0.");
  if (types.includes(MULTI_POINT) && types.length > 1)
    warn("multipoints", "A shapefile cannot mix points and multipoints, so all are multipoints.");
  return {
    type: types.includes(MULTI_POINT) ? MULTIPOINT : (SHAPE_TYPES[types[0]] ?? POINT_SHAPE),
    hasZ: heights.includes(true),
    hasM: measures.includes(true),
  };
}

async function projectionOf(crs: Crs | null, warn: Warn): Promise<string> {
  const wkt = crs ? await esriWkt(crs) : "";
  if (crs && !wkt) warn("lost system", `The shapefile has no .prj, as ${crs.name} cannot be written as Esri's WKT.`);
  return wkt;
}
