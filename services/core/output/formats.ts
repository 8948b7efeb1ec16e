/** The formats that results are written in. A writer is loaded only when it is used. */
import { basename, extname } from "node:path";
import { Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { fieldsOf, mainGeometry, type Schema } from "../columns/schema.js";
import { usageError } from "../errors.js";
import type { EncodeFile, EncodeOptions } from "../formats/contract/format.js";
import type { Block } from "../rows/block.js";

const TEXT_FORMATS = ["csv", "tsv", "geojson", "geojsonl"] as const;
const WHOLE_FORMATS = ["parquet", "flatgeobuf", "geopackage", "shapefile", "arrow", "arrows", "html"] as const;

export const OUTPUT_FORMATS = [...TEXT_FORMATS, ...WHOLE_FORMATS, "pmtiles"] as const;

export type TextFormat = (typeof TEXT_FORMATS)[number];
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];
type WholeFormat = (typeof WHOLE_FORMATS)[number];

const BY_EXTENSION: Record<string, OutputFormat> = {
  ".csv": "csv",
  ".tsv": "tsv",
  ".geojson": "geojson",
  ".json": "geojson",
  ".geojsonl": "geojsonl",
  ".ndjson": "geojsonl",
  ".jsonl": "geojsonl",
  ".parquet": "parquet",
  ".geoparquet": "parquet",
  ".fgb": "flatgeobuf",
  ".gpkg": "geopackage",
  ".zip": "shapefile",
  ".arrow": "arrow",
  ".feather": "arrow",
  ".arrows": "arrows",
  ".html": "html",
  ".pmtiles": "pmtiles",
};

/** Formats that GDAL writes and we do not, by their extensions. */
const BY_GDAL: Record<string, string> = {
  ".kml": "KML",
  ".kmz": "KMZ",
  ".gpx": "GPX",
  ".gml": "GML",
  ".xlsx": "An Excel workbook",
  ".ods": "An OpenDocument spreadsheet",
  ".gdb": "A file geodatabase",
  ".tab": "A MapInfo table",
  ".mif": "MapInfo MIF",
  ".dxf": "DXF",
  ".sqlite": "SpatiaLite",
};

const GZIPPED = /\.gz$/i;

/** `otherwise` ends the advice, with the caller's other ways to say the format. */
export function formatOfPath(path: string, otherwise: string): OutputFormat {
  const extension = extname(path.replace(GZIPPED, "")).toLowerCase();
  const format: OutputFormat | undefined = BY_EXTENSION[extension];
  if (format && GZIPPED.test(path) && !isTextFormat(format))
    throw usageError(`Only text is gzipped. Leave the .gz off ${path}.`);
  if (format) return format;
  if (extension === ".shp")
    throw usageError(`A shapefile is several files, so it is written as a zip. Name it ${path}.zip.`);
  if (extension === ".mbtiles") throw usageError("MBTiles is not written. For tiles, end the name in .pmtiles.");
  if (extension === ".topojson")
    throw usageError("TopoJSON is not written. Write GeoJSON, and convert it with geo2topo.");
  if (BY_GDAL[extension]) {
    throw usageError(
      `${BY_GDAL[extension]} is not written. Write result.gpkg, and convert it with GDAL: ogr2ogr result${extension} result.gpkg`,
    );
  }
  throw usageError(
    `Cannot tell a format from the name ${path}. End it in ${Object.keys(BY_EXTENSION).join(", ")}, ${otherwise}.`,
  );
}

/** A file's name without its extensions, for the layer or the map in it. */
export function titleOfPath(path: string): string {
  return basename(path).replace(/(?<=.)(\.shp)?\.[^.]*$/i, "");
}

export function outputFormat(name: string): OutputFormat {
  const format = OUTPUT_FORMATS.find((known) => known === name);
  if (format) return format;
  throw usageError(`"${name}" is not an output format. Use one of ${OUTPUT_FORMATS.join(", ")}.`);
}

export function isTextFormat(format: OutputFormat): format is TextFormat {
  return TEXT_FORMATS.some((text) => text === format);
}

/** Text is gzipped where the file's name says so. */
export function packedFor(
  path: string,
  format: OutputFormat,
  chunks: AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  if (!GZIPPED.test(path) || !isTextFormat(format)) return chunks;
  return (async function* () {
    yield* Readable.from(chunks, { objectMode: false }).compose(createGzip());
  })();
}

const ENCODERS: Record<WholeFormat, () => Promise<EncodeFile>> = {
  parquet: async () => (await import("../formats/parquet/writer.js")).encodeParquet,
  flatgeobuf: async () => (await import("../formats/flatgeobuf/writer.js")).encodeFlatGeobuf,
  geopackage: async () => (await import("../formats/geopackage/writer.js")).encodeGeoPackage,
  shapefile: async () => (await import("../formats/shapefile/writer.js")).encodeShapefile,
  arrow: async () => (await import("../formats/arrow/writer.js")).encodeArrowFile,
  arrows: async () => (await import("../formats/arrow/writer.js")).encodeArrowStream,
  async html() {
    const { encodeReport } = await import("../map/report.js");
    return (schema, blocks, { title, colorBy, warn }) => encodeReport(schema, blocks, title, colorBy, warn);
  },
};

const ONE_GEOMETRY: readonly WholeFormat[] = ["flatgeobuf", "geopackage", "shapefile"];

/** Encodes a whole file in one process. Lists, maps and structs become JSON. */
export async function fileEncoder(
  format: WholeFormat,
  options: EncodeOptions,
): Promise<(schema: Schema, blocks: AsyncIterable<Block>) => AsyncIterable<Uint8Array>> {
  const [encode, { textSchema, withNestedAsJson }] = await Promise.all([
    ENCODERS[format](),
    import("../rows/nested-text.js"),
  ]);
  async function* flat(blocks: AsyncIterable<Block>): AsyncGenerator<Block> {
    for await (const block of blocks) yield withNestedAsJson(block);
  }
  return (schema, blocks) => {
    const main = mainGeometry(schema.fields);
    for (const { name } of fieldsOf(schema).filter(
      ({ type }, i) => type === "geometry" && i !== main && ONE_GEOMETRY.includes(format),
    )) {
      options.warn(
        `geometry ${name}`,
        `The format has one geometry to a row, so "${name}" is a plain column with no coordinate system.`,
      );
    }
    return encode(textSchema(schema), flat(blocks), options);
  };
}
