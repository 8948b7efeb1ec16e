/** The reader of a file that can only be read from its top, and whose rows name their own columns. */
import { type Crs, type Field, GEOMETRY } from "../../columns/schema.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { FileReader, ReadOptions } from "../contract/format.js";
import { tableFields, typedReader } from "./typed-reader.js";
import type { TypedRows } from "./typed-rows.js";

/** Sets the values and the geometry of one row. */
export type WriteRow = (rows: TypedRows) => void;

export interface Document {
  readonly details: Record<string, string>;
  readonly crs: Crs | null;
  /** Those that the file declares, if any. */
  readonly columns?: readonly Field[];
  readonly hasGeometry?: boolean;
  readonly warnings?: readonly string[];
  /** Some rows at a time. */
  rows(): AsyncIterable<Iterable<WriteRow>> | Iterable<Iterable<WriteRow>>;
}

export async function openDocument(source: ByteSource, document: Document, options: ReadOptions): Promise<FileReader> {
  const { columns = [], hasGeometry = true, crs, details, warnings } = document;
  async function* walk(rows: TypedRows): AsyncGenerator<void> {
    for await (const some of document.rows()) {
      for (const write of some) {
        rows.begin();
        try {
          write(rows);
          rows.end();
        } catch (error) {
          rows.fail(error);
        }
      }
      yield;
    }
    rows.scan.progress.end = source.size;
  }
  const splits: FileReader["splits"] = () => [{ start: 0, end: source.size, exact: true }];
  const table = { file: source.name, fields: tableFields(columns), isOpen: true, crs, details, warnings, splits, walk };
  const reader = await typedReader({ ...table, geometryAt: hasGeometry ? undefined : -1 }, options);
  const advice = `${source.name} has no ${GEOMETRY}. Name its coordinate columns with --x and --y.`;
  return { ...reader, dates: "in SQL", noGeometry: hasGeometry || reader.details.geometry ? undefined : advice };
}
