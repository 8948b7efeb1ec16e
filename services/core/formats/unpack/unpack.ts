/** Turns an input into what a reader takes, one layer at a time: out of gzip or zip, and from any encoding to UTF-8. */

import type { ByteSource } from "../../io/byte-source.js";
import type { ReadOptions } from "../contract/format.js";

import { refuseUnread } from "../contract/unread.js";

export { NOT_UTF8 } from "../text/window.js";

export interface Unpacked {
  readonly name: string;
  readonly main: AsyncIterable<Uint8Array>;
  /** The files that go with it, by lower-case extension. */
  readonly companions: Record<string, AsyncIterable<Uint8Array>>;
  readonly details: Record<string, string>;
  /** Complete once the bytes have been read. */
  readonly warnings: string[];
  /** What changes in the options, as the unpacking has used some. */
  readonly options?: Partial<Pick<ReadOptions, "format" | "layer" | "encoding">>;
}

const HEAD_BYTES = 1024;
const TEXT_NAME = /^(csv|tsv|tab|psv|(geo|nd)?json(l|s|seq)?)$/i;
const BINARY_NAME =
  /^(blocks|(geo)?parquet|pq|arrows?|feather|ipc|fgb|flatgeobuf|gpkg|geopackage|shp|shapefile|xlsx)$/i;
const BINARY_HEADS = ["PAR1", "ARROW1", "\xff\xff\xff\xff", "fgb\x03", "SQLite format 3\0", "\0\0\x27\x0a"];

/** Null when the file can be read as it is. `notUtf8` says that a reader has tried that, and met invalid UTF-8. */
export async function unpack(source: ByteSource, options: ReadOptions, notUtf8: boolean): Promise<Unpacked | null> {
  if (options.format === "blocks" || source.name.endsWith(".blocks")) return null;
  const head = (await source.read(0, HEAD_BYTES)).toString("latin1");
  if (head.startsWith("\x1f\x8b")) return (await import("./gzip.js")).unpackGzip(source);
  if (head.startsWith("PK\x03\x04") || head.startsWith("PK\x05\x06")) {
    return unpackArchive(source, options);
  }
  if (BINARY_HEADS.some((mark) => head.startsWith(mark))) return null;
  // Text that starts like XML or HTML may still be of a format that is read.
  if (!/^[^<]{0,3}</.test(head)) refuseUnread(source.name, head, "");

  const format = options.format || (/\.(\w+)$/.exec(source.name)?.[1] ?? "");
  if (BINARY_NAME.test(format)) return null;
  // What the file shows of itself outranks the option, which may be meant for the other files of a folder.
  const encoding = markedEncoding(head) || options.encoding;
  if (!notUtf8 && /^(utf-?8)?$/i.test(encoding)) return null;
  if (!TEXT_NAME.test(format) && head.includes("\0") && !/^utf-?16/i.test(encoding)) return null;
  return (await import("./encoding.js")).unpackText(source, encoding, notUtf8);
}

async function unpackArchive(source: ByteSource, { layer }: ReadOptions): Promise<Unpacked> {
  const members = await (await import("../zip/archive.js")).membersOf(source);
  if (!members.some(({ path }) => path === "xl/workbook.xml"))
    return (await import("./zip.js")).unpackZip(source, members, layer);
  const { sheet, text, warnings } = await (await import("../xlsx/sheet.js")).sheetAsCsv(source, members, layer);
  return {
    name: source.name,
    main: text,
    companions: {},
    details: { layer: sheet },
    warnings,
    options: { format: "xlsx", layer: "" },
  };
}

/** From a byte-order mark, from XML's declaration, or from the zero that UTF-16 puts beside each ASCII character. */
function markedEncoding(head: string): string {
  if (head.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (head.startsWith("\xff\xfe\0\0") || head.startsWith("\0\0\xfe\xff")) return "utf-32";
  if (head.startsWith("\xff\xfe")) return "utf-16le";
  if (head.startsWith("\xfe\xff")) return "utf-16be";
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)/.exec(head)?.[1];
  if (declared && !/^utf/i.test(declared)) return declared;
  const zeros = [0, 0];
  for (let at = head.indexOf("\0"); at >= 0; at = head.indexOf("\0", at + 1)) zeros[at % 2]++;
  const [few, many] = zeros.toSorted((a, b) => a - b);
  if (many * 16 <= head.length || few * 4 > many) return "";
  return zeros[1] === many ? "utf-16le" : "utf-16be";
}
