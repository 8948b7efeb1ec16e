/** Turns an input into what a reader takes, one layer at a time: out of gzip or zip, and from any encoding to UTF-8. */
import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { ReadOptions } from "../contract/format.js";

export { NOT_UTF8 } from "../text/window.js";

export interface Unpacked {
  readonly name: string;
  readonly main: AsyncIterable<Uint8Array>;
  /** The files that go with it, by lower-case extension. */
  readonly companions: Record<string, AsyncIterable<Uint8Array>>;
  readonly details: Record<string, string>;
  readonly warnings: string[];
}

const HEAD_BYTES = 1024;
const TEXT_NAME = /^(csv|tsv|tab|psv|(geo|nd)?json(l|s|seq)?)$/i;
const BINARY_NAME = /^(blocks|(geo)?parquet|pq|arrows?|feather|ipc|fgb|flatgeobuf|gpkg|geopackage|shp|shapefile)$/i;
const BINARY_HEADS = ["PAR1", "ARROW1", "\xff\xff\xff\xff", "fgb\x03", "SQLite format 3\0", "\0\0\x27\x0a"];

/** What is recognised only to be refused by name: the mark, where it is, and what it means. */
const UNREAD: readonly (readonly [string, number, string])[] = [
  ["\x28\xb5\x2f\xfd", 0, "compressed with zstd. Unpack it first, or use gzip."],
  ["1AY&SY", 4, "compressed with bzip2. Unpack it first, or use gzip."],
  ["\xfd7zXZ\0", 0, "compressed with xz. Unpack it first, or use gzip."],
  ["7z\xbc\xaf\x27\x1c", 0, "a 7z archive. Unpack it first, or use zip."],
  ["Rar!\x1a\x07", 0, "a RAR archive. Unpack it first, or use zip."],
  ["ustar\0", 257, "a tar archive. Unpack it first, or use zip."],
  ["ustar  \0", 257, "a tar archive. Unpack it first, or use zip."],
  ["\xd0\xcf\x11\xe0\xa1\xb1", 0, "an Excel or other Office file. Save the sheet as CSV."],
];

/** Null when the file can be read as it is. `notUtf8` says that a reader has tried that, and met invalid UTF-8. */
export async function unpack(source: ByteSource, options: ReadOptions, notUtf8: boolean): Promise<Unpacked | null> {
  if (options.format === "blocks" || source.name.endsWith(".blocks")) return null;
  const head = (await source.read(0, HEAD_BYTES)).toString("latin1");
  if (head.startsWith("\x1f\x8b")) return (await import("./gzip.js")).unpackGzip(source);
  if (head.startsWith("PK\x03\x04") || head.startsWith("PK\x05\x06")) {
    return (await import("./zip.js")).unpackZip(source, options.layer);
  }
  if (BINARY_HEADS.some((mark) => head.startsWith(mark))) return null;
  const unread = UNREAD.find(([mark, at]) => head.startsWith(mark, at));
  if (unread) throw new GeoshardError("bad-input", `${source.name} is ${unread[2]}`);

  const format = options.format || (/\.(\w+)$/.exec(source.name)?.[1] ?? "");
  if (BINARY_NAME.test(format)) return null;
  // What the file shows of itself outranks the option, which may be meant for the other files of a folder.
  const encoding = markedEncoding(head) || options.encoding;
  if (!notUtf8 && /^(utf-?8)?$/i.test(encoding)) return null;
  if (!TEXT_NAME.test(format) && head.includes("\0") && !/^utf-?16/i.test(encoding)) return null;
  return (await import("./encoding.js")).unpackText(source, encoding, notUtf8);
}

/** From a byte-order mark, or from the zero that UTF-16 puts beside each ASCII character. */
function markedEncoding(head: string): string {
  if (head.startsWith("\xef\xbb\xbf")) return "utf-8";
  if (head.startsWith("\xff\xfe\0\0") || head.startsWith("\0\0\xfe\xff")) return "utf-32";
  if (head.startsWith("\xff\xfe")) return "utf-16le";
  if (head.startsWith("\xfe\xff")) return "utf-16be";
  const zeros = [0, 0];
  for (let at = head.indexOf("\0"); at >= 0; at = head.indexOf("\0", at + 1)) zeros[at % 2]++;
  const [few, many] = zeros.toSorted((a, b) => a - b);
  if (many * 16 <= head.length || few * 4 > many) return "";
  return zeros[1] === many ? "utf-16le" : "utf-16be";
}
