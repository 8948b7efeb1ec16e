/** The formats that results are written in. A writer is loaded only when it is used. */
import { extname } from "node:path";
import { usageError } from "../errors.js";
import type { EncodeFile } from "../formats/contract/format.js";
import type { Block } from "../rows/block.js";

const TEXT_FORMATS = ["csv", "geojson", "geojsonl"] as const;

export const OUTPUT_FORMATS = [...TEXT_FORMATS, "parquet", "flatgeobuf", "arrow", "arrows", "html"] as const;

export type TextFormat = (typeof TEXT_FORMATS)[number];
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

const BY_EXTENSION: Record<string, OutputFormat> = {
  ".csv": "csv",
  ".geojson": "geojson",
  ".json": "geojson",
  ".geojsonl": "geojsonl",
  ".ndjson": "geojsonl",
  ".jsonl": "geojsonl",
  ".parquet": "parquet",
  ".geoparquet": "parquet",
  ".fgb": "flatgeobuf",
  ".arrow": "arrow",
  ".feather": "arrow",
  ".arrows": "arrows",
  ".html": "html",
};

/** `otherwise` ends the advice, with the caller's other ways to say the format. */
export function formatOfPath(path: string, otherwise: string): OutputFormat {
  const format = BY_EXTENSION[extname(path).toLowerCase()];
  if (format) return format;
  throw usageError(
    `Cannot tell a format from the name ${path}. End it in ${Object.keys(BY_EXTENSION).join(", ")}, ${otherwise}.`,
  );
}

export function outputFormat(name: string): OutputFormat {
  const format = OUTPUT_FORMATS.find((known) => known === name);
  if (format) return format;
  throw usageError(`"${name}" is not an output format. Use one of ${OUTPUT_FORMATS.join(", ")}.`);
}

export function isTextFormat(format: OutputFormat): format is TextFormat {
  return TEXT_FORMATS.some((text) => text === format);
}

interface MapOptions {
  readonly title: string;
  readonly colorBy?: string;
}

type WholeFormat = Exclude<OutputFormat, TextFormat>;

const ENCODERS: Record<WholeFormat, (options: MapOptions) => Promise<EncodeFile>> = {
  parquet: async () => (await import("../formats/parquet/writer.js")).encodeParquet,
  flatgeobuf: async () => (await import("../formats/flatgeobuf/writer.js")).encodeFlatGeobuf,
  arrow: async () => (await import("../formats/arrow/writer.js")).encodeArrowFile,
  arrows: async () => (await import("../formats/arrow/writer.js")).encodeArrowStream,
  async html({ title, colorBy }) {
    const { encodeReport } = await import("../map/report.js");
    return (schema, blocks) => encodeReport(schema, blocks, title, colorBy);
  },
};

/** Encodes a whole file in one process. Lists, maps and structs become JSON. */
export async function fileEncoder(format: WholeFormat, options: MapOptions): Promise<EncodeFile> {
  const [encode, { textSchema, withNestedAsJson }] = await Promise.all([
    ENCODERS[format](options),
    import("../rows/nested-text.js"),
  ]);
  async function* flat(blocks: Parameters<EncodeFile>[1]): AsyncGenerator<Block> {
    for await (const block of blocks) yield withNestedAsJson(block);
  }
  return (schema, blocks) => encode(textSchema(schema), flat(blocks));
}
