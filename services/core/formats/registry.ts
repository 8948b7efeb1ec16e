import type { Schema } from "../columns/schema.js";
import { GeoshardError, usageError } from "../errors.js";
import type { ByteSource } from "../io/byte-source.js";
import type { FileReader, OpenReader, ReadOptions, TextWriter } from "./contract/format.js";
import { csvWriter } from "./csv/writer.js";
import { geoJsonLinesWriter, geoJsonWriter } from "./geojson/writer.js";

interface Format {
  readonly name: string;
  readonly extensions: readonly string[];
  /** Whether a file that starts with these bytes, taken as Latin-1, is of this format. */
  readonly matches: (head: string) => boolean;
  readonly load: () => Promise<OpenReader>;
}

/** Content is tried in this order, so the formats that are hardest to recognise come last. */
const FORMATS: readonly Format[] = [
  {
    name: "blocks",
    extensions: ["blocks"],
    matches: (head) => head.startsWith("GSBK\x01\0"),
    load: async () => (await import("./blocks/blocks.js")).openBlocks,
  },
  {
    name: "parquet",
    extensions: ["parquet", "geoparquet", "pq"],
    matches: (head) => head.startsWith("PAR1"),
    load: async () => (await import("./parquet/reader.js")).openParquet,
  },
  {
    name: "arrow",
    extensions: ["arrow", "arrows", "feather", "ipc"],
    matches: (head) => head.startsWith("ARROW1") || head.startsWith("\xff\xff\xff\xff"),
    load: async () => (await import("./arrow/reader.js")).openArrow,
  },
  {
    name: "flatgeobuf",
    extensions: ["fgb", "flatgeobuf"],
    matches: (head) => /^fgb.fgb/s.test(head),
    load: async () => (await import("./flatgeobuf/reader.js")).openFlatGeobuf,
  },
  {
    name: "geopackage",
    extensions: ["gpkg", "geopackage"],
    matches: (head) => head.startsWith("SQLite format 3\0"),
    load: async () => (await import("./geopackage/reader.js")).openGeoPackage,
  },
  {
    name: "shapefile",
    extensions: ["shp", "shapefile"],
    matches: (head) => head.startsWith("\0\0\x27\x0a"),
    load: async () => (await import("./shapefile/reader.js")).openShapefile,
  },
  {
    name: "geojson",
    extensions: ["geojson", "json"],
    matches: (head) => /^(\xef\xbb\xbf)?\s*(\[\s*)?\{/.test(head),
    load: async () => (await import("./geojson/reader.js")).openGeoJson,
  },
  {
    name: "geojsonl",
    extensions: ["geojsonl", "geojsons", "geojsonseq", "ndjson", "jsonl"],
    matches: (head) => head.startsWith("\x1e"),
    load: async () => (await import("./geojson/reader.js")).openGeoJsonLines,
  },
  {
    name: "csv",
    extensions: ["csv", "tsv", "tab", "psv"],
    matches: (head) => !head.includes("\0"),
    load: async () => (await import("./csv/reader.js")).openCsv,
  },
];

const HEAD_BYTES = 1024;

/** Picks the format by the user's word, then by extension, then by content. */
export async function openReader(source: ByteSource, options: ReadOptions): Promise<FileReader> {
  const format = options.format ? formatNamed(options.format) : await detectFormat(source);
  return (await format.load())(source, options);
}

function formatNamed(name: string): Format {
  const format = FORMATS.find(({ extensions }) => extensions.includes(name.toLowerCase()));
  if (format) return format;
  throw usageError(`${JSON.stringify(name)} is not an input format. Use one of: ${formatNames()}.`);
}

async function detectFormat(source: ByteSource): Promise<Format> {
  const extension = /\.(\w+)$/.exec(source.name)?.[1].toLowerCase() ?? "";
  const byExtension = FORMATS.find(({ extensions }) => extensions.includes(extension));
  if (byExtension) return byExtension;
  const head = (await source.read(0, HEAD_BYTES)).toString("latin1");
  const byContent = FORMATS.find(({ matches }) => matches(head));
  if (byContent) return byContent;
  throw new GeoshardError("bad-input", `${source.name} is not in a known format. Save it as one of: ${formatNames()}.`);
}

/** Whether a file in a folder is data, by its name. */
export function isDataFile(name: string): boolean {
  const extension = /\.(\w+)$/.exec(name.replace(/\.gz$/i, ""))?.[1].toLowerCase() ?? "";
  return (
    extension === "zip" || FORMATS.some((format) => format.name !== "blocks" && format.extensions.includes(extension))
  );
}

function formatNames(): string {
  return FORMATS.flatMap(({ name }) => (name === "blocks" ? [] : name)).join(", ");
}

export const TEXT_FORMATS = ["csv", "geojson", "geojsonl"] as const;

export type TextFormat = (typeof TEXT_FORMATS)[number];

const WRITERS: Record<TextFormat, (schema: Schema, raw: boolean) => TextWriter> = {
  csv: csvWriter,
  geojson: geoJsonWriter,
  geojsonl: geoJsonLinesWriter,
};

export function textWriter(format: TextFormat, schema: Schema, raw = false): TextWriter {
  return WRITERS[format](schema, raw);
}
