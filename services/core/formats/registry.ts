import type { Schema } from "../columns/schema.js";
import { GeoshardError, usageError } from "../errors.js";
import type { ByteSource } from "../io/byte-source.js";
import { warn as warnOfTask } from "../warnings.js";
import type { FileReader, OpenReader, ReadOptions, TextWriter } from "./contract/format.js";
import { refuseUnread } from "./contract/unread.js";
import { csvWriter, tsvWriter } from "./csv/writer.js";
import { geoJsonLinesWriter, geoJsonWriter } from "./geojson/writer.js";

/** The options that only some formats have a use for, and their flags. Every other option works on every format. */
const FLAGS = {
  delimiter: "--delimiter",
  header: "--header",
  footer: "--footer",
  encoding: "--encoding",
  layer: "--layer",
  dateOrder: "--date-order",
} as const;

const GEOMETRY_FLAGS = { x: "--x", y: "--y", z: "--z", geometryColumn: "--geometry-column" } as const;

interface Format {
  readonly name: string;
  /** For messages. */
  readonly title: string;
  readonly extensions: readonly string[];
  /** Whether a file that starts with these bytes, taken as Latin-1, is of this format. */
  readonly matches?: RegExp;
  readonly takes: readonly (keyof typeof FLAGS)[];
  /** Whether its rows always come with a geometry, so that options for another input must not replace it. */
  readonly hasFeatures?: boolean;
  readonly load: () => Promise<OpenReader>;
}

const TEXT = ["encoding", "dateOrder"] as const;

/** Content is tried in this order, so the formats that are hardest to recognise come last. */
const FORMATS: readonly Format[] = [
  {
    name: "blocks",
    title: "geoshard's rows",
    extensions: ["blocks"],
    matches: /^GSBK.\0/s,
    takes: [],
    load: async () => (await import("./blocks/blocks.js")).openBlocks,
  },
  {
    name: "parquet",
    title: "Parquet",
    extensions: ["parquet", "geoparquet", "pq"],
    matches: /^PAR1/,
    takes: [],
    load: async () => (await import("./parquet/reader.js")).openParquet,
  },
  {
    name: "arrow",
    title: "Arrow",
    extensions: ["arrow", "arrows", "feather", "ipc"],
    matches: /^(ARROW1|\xff{4})/,
    takes: [],
    load: async () => (await import("./arrow/reader.js")).openArrow,
  },
  {
    name: "flatgeobuf",
    title: "FlatGeobuf",
    extensions: ["fgb", "flatgeobuf"],
    matches: /^fgb.fgb/s,
    takes: [],
    hasFeatures: true,
    load: async () => (await import("./flatgeobuf/reader.js")).openFlatGeobuf,
  },
  {
    name: "geopackage",
    title: "a GeoPackage",
    extensions: ["gpkg", "geopackage"],
    matches: /^SQLite format 3\0/,
    takes: ["layer"],
    hasFeatures: true,
    load: async () => (await import("./geopackage/reader.js")).openGeoPackage,
  },
  {
    name: "shapefile",
    title: "a shapefile",
    extensions: ["shp", "shapefile"],
    matches: /^\0\0'\n/,
    takes: ["encoding"],
    hasFeatures: true,
    load: async () => (await import("./shapefile/reader.js")).openShapefile,
  },
  {
    name: "xlsx",
    title: "a workbook",
    extensions: ["xlsx", "xlsm"],
    takes: ["header", "footer", "dateOrder"],
    load: async () => (await import("./csv/reader.js")).openSheet,
  },
  {
    name: "kml",
    title: "KML",
    extensions: ["kml", "kmz"],
    matches: /^[^<]{0,3}<(.*<)?(\w+:)?kml[\s>]/s,
    takes: TEXT,
    hasFeatures: true,
    load: async () => (await import("./kml/reader.js")).openKml,
  },
  {
    name: "gpx",
    title: "GPX",
    extensions: ["gpx"],
    matches: /^[^<]{0,3}<(.*<)?(\w+:)?gpx[\s>]/s,
    takes: [...TEXT, "layer"],
    hasFeatures: true,
    load: async () => (await import("./gpx/reader.js")).openGpx,
  },
  {
    name: "topojson",
    title: "TopoJSON",
    extensions: ["topojson"],
    takes: [...TEXT, "layer"],
    hasFeatures: true,
    load: async () => (await import("./topojson/reader.js")).openTopoJson,
  },
  {
    name: "esrijson",
    title: "Esri JSON",
    extensions: ["esrijson"],
    takes: TEXT,
    hasFeatures: true,
    load: async () => (await import("./esri-json/reader.js")).openEsriJson,
  },
  {
    name: "geojson",
    title: "GeoJSON",
    extensions: ["geojson"],
    takes: TEXT,
    hasFeatures: true,
    load: async () => (await import("./geojson/reader.js")).openGeoJson,
  },
  {
    name: "geojsonl",
    title: "GeoJSON",
    extensions: ["geojsonl", "geojsons", "geojsonseq"],
    takes: TEXT,
    hasFeatures: true,
    load: async () => (await import("./geojson/reader.js")).openGeoJsonLines,
  },
  {
    name: "json",
    title: "JSON",
    extensions: ["json", "ndjson", "jsonl"],
    // biome-ignore lint/suspicious/noControlCharactersInRegex: it starts each record of a JSON text sequence.
    matches: /^\x1e|^(\xef\xbb\xbf)?\s*(\[\s*)?\{/,
    takes: [...TEXT, "layer"],
    load: async () => (await import("./geojson/reader.js")).openJsonRecords,
  },
  {
    name: "csv",
    title: "CSV",
    extensions: ["csv", "tsv", "tab", "psv"],
    takes: [...TEXT, "delimiter", "header", "footer"],
    load: async () => (await import("./csv/reader.js")).openCsv,
  },
];

const HEAD_BYTES = 1024;

/** Picks the format by the user's word, then by extension, then by content. */
export async function openReader(source: ByteSource, given: ReadOptions): Promise<FileReader> {
  const word = given.format || (/\.(\w+)$/.exec(source.name)?.[1] ?? "");
  const format = await dialectOf(source, given.format ? formatNamed(word) : await detectFormat(source, word), word);
  const { options, warnings } = fittingOptions(source.name, format, given);
  const reader = await (await format.load())(source, options);
  if (warnings.length === 0) return reader;
  return {
    ...reader,
    // A reader may add to its warnings when it guesses its schema.
    get warnings() {
      return [...warnings, ...(reader.warnings ?? [])];
    },
  };
}

function withExtension(word: string): Format | undefined {
  return FORMATS.find(({ extensions }) => extensions.includes(word.toLowerCase()));
}

function formatNamed(name: string): Format {
  const format = withExtension(name);
  if (format) return format;
  throw usageError(`${JSON.stringify(name)} is not an input format. Use one of: ${formatNames()}.`);
}

async function detectFormat(source: ByteSource, extension: string): Promise<Format> {
  const named = withExtension(extension);
  if (named && named.name !== "csv") return named;
  const head = (await source.read(0, HEAD_BYTES)).toString("latin1");
  const format = named ? undefined : FORMATS.find(({ matches }) => matches?.test(head));
  if (format && !/\.mbtiles$/i.test(source.name)) return format;
  refuseUnread(source.name, head);
  if (named || !head.includes("\0")) return formatNamed("csv");
  throw new GeoshardError("bad-input", `${source.name} is not in a known format. Save it as one of: ${formatNames()}.`);
}

/** Several formats go by the names of JSON and GeoJSON. */
async function dialectOf(source: ByteSource, format: Format, word: string): Promise<Format> {
  if (format.name !== "json" && format.name !== "geojson") return format;
  const dialect = await (await import("./geojson/shape.js")).dialectOf(source);
  if (dialect === "json") return format;
  return formatNamed(dialect === "geojson" && /^(ndjson|jsonl)$/i.test(word) ? "geojsonl" : dialect);
}

/** Refuses an option that the format has no use for. One that is shared with other inputs is passed over with a warning. */
function fittingOptions(
  file: string,
  format: Format,
  given: ReadOptions,
): { options: ReadOptions; warnings: string[] } {
  const unused = Object.entries(FLAGS).filter(([key]) => {
    // Such an option says no more than is so, or has a use through another.
    if (key === "encoding" && /^utf-?8$/i.test(given.encoding)) return false;
    return !format.takes.some((taken) => taken === key) && !(key === "dateOrder" && given.types);
  });
  const displaced = Object.entries(GEOMETRY_FLAGS).filter(([key]) => format.hasFeatures && given.shared?.includes(key));
  const passed = [...unused, ...displaced].filter(
    ([key]) => Reflect.get(given, key) && !(key === "z" && given.z === "*"),
  );
  const refused = passed.filter(([key]) => !given.shared?.includes(key));
  const text = (some: [string, string][]): string =>
    `${file} is ${format.title}, so ${some.map(([, flag]) => flag).join(" and ")} ${some.length > 1 ? "are" : "is"} not for it.`;
  if (refused.length > 0) throw usageError(`${text(refused)} Leave ${refused.length > 1 ? "them" : "it"} out.`);
  return {
    options: { ...given, ...Object.fromEntries(passed.map(([key]) => [key, ""])) },
    warnings: passed.length > 0 ? [text(passed)] : [],
  };
}

function formatNames(): string {
  return FORMATS.flatMap(({ name }) => (name === "blocks" ? [] : name)).join(", ");
}

const WRITERS = { csv: csvWriter, tsv: tsvWriter, geojson: geoJsonWriter, geojsonl: geoJsonLinesWriter };

export type TextFormat = keyof typeof WRITERS;

export function textWriter(format: TextFormat, schema: Schema, raw = false, warn = warnOfTask): TextWriter {
  return WRITERS[format](schema, { raw, warn });
}
