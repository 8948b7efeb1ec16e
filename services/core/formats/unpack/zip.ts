import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { GeoshardError, messageOf, systemCode, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { listed, quoted } from "../text/window.js";
import { checkExpansion, chunksOf } from "./stream.js";
import type { Unpacked } from "./unpack.js";

interface Member {
  /** Only ever shown and matched. Nothing is written under it. */
  readonly path: string;
  readonly entry: Entry;
}

/** Data files by how sure their names are. A later kind counts only where there is none of an earlier one. */
const DATA_NAMES = [
  /\.(shp|[ctp]sv|geojson(l|s|seq)?|ndjson|jsonl|(geo)?parquet|pq|arrows?|feather|ipc|fgb|gpkg)(\.gz)?$/i,
  /\.(json|tab|txt|dat|zip)(\.gz)?$/i,
  /(^|\/)[^./]+$/,
];
const CLUTTER = /(^|\/)(__MACOSX\/|\.[^./]|(read_?me|licen[cs]e|copying)[^/]*$)|\/$/i;
const COMPANIONS = ["dbf", "shx", "prj", "cpg", "dbt", "fpt"];

export async function unpackZip(source: ByteSource, layer: string): Promise<Unpacked> {
  const { zip, members } = await readDirectory(source).catch((error: unknown) => {
    throw damaged(source.name, error);
  });
  const main = chooseMember(source.name, members, layer);
  const companions: Unpacked["companions"] = {};
  for (const extension of /\.shp$/i.test(main.path) ? COMPANIONS : []) {
    const wanted = main.path.slice(0, -3).toLowerCase() + extension;
    const member = members.find(({ path }) => path.toLowerCase() === wanted);
    if (member) companions[extension] = contents(source, zip, member);
  }
  const details = { compression: "zip", member: main.path };
  return { name: `${source.name}/${main.path}`, main: contents(source, zip, main), companions, details, warnings: [] };
}

class SourceReader extends yauzl.RandomAccessReader {
  constructor(private readonly source: ByteSource) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(chunksOf(this.source, start, end), { objectMode: false });
  }
}

async function readDirectory(source: ByteSource): Promise<{ zip: ZipFile; members: Member[] }> {
  const options = { autoClose: false, decodeStrings: false };
  const zip = await yauzl.fromRandomAccessReaderPromise(new SourceReader(source), source.size, options);
  const members: Member[] = [];
  for await (const entry of zip.eachEntry()) {
    // macOS and Linux write UTF-8 names without setting the flag that says so.
    const flags = entry.generalPurposeBitFlag | (entry.fileNameRaw.toString().includes("\ufffd") ? 0 : 0x800);
    const path = yauzl.getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, false);
    members.push({ path: path.replace(/\p{Cc}/gu, "?"), entry });
  }
  return { zip, members };
}

function chooseMember(name: string, members: readonly Member[], layer: string): Member {
  if (members.some(({ path }) => path === "[Content_Types].xml" || path === "META-INF/manifest.xml")) {
    throw new GeoshardError("bad-input", `${name} is a spreadsheet or other office file. Save the sheet as CSV.`);
  }
  const files = members.filter(({ path }) => !CLUTTER.test(path));
  const kinds = DATA_NAMES.map((pattern) => files.filter(({ path }) => pattern.test(path)));
  const data = kinds.find((kind) => kind.length > 0) ?? [];
  const paths = (some: readonly Member[]): string => listed(some.map(({ path }) => path)) || "nothing";
  const named = layer ? membersNamed(kinds.flat(), layer) : data;
  if (named.length === 1) return named[0];
  if (named.length > 1) throw usageError(`${name} holds ${paths(named)}. Choose one with --layer.`);
  // The layer is then a table, or a file further in.
  if (data.length === 1 && /\.(gpkg|zip)$/i.test(data[0].path)) return data[0];
  if (data.length > 0) throw usageError(`${name} has no file ${quoted(layer)} for --layer. It holds ${paths(data)}.`);
  throw new GeoshardError("bad-input", `${name} has no data file in a known format. It holds ${paths(files)}.`);
}

/** By path, or else by name with or without its folder and extension, in any letter case. */
function membersNamed(members: readonly Member[], layer: string): Member[] {
  const exact = members.filter(({ path }) => path === layer);
  if (exact.length > 0) return exact;
  return members.filter(({ path }) =>
    [path, path.replace(/\.\w+(\.gz)?$/i, "")].some((form) =>
      `/${form}`.toLowerCase().endsWith(`/${layer.toLowerCase()}`),
    ),
  );
}

async function* contents(source: ByteSource, zip: ZipFile, { path, entry }: Member): AsyncGenerator<Uint8Array> {
  const name = `${source.name}/${path}`;
  if (entry.isEncrypted()) throw new GeoshardError("bad-input", `${name} needs a password. Unpack it first.`);
  if (entry.compressionMethod !== 0 && entry.compressionMethod !== 8) {
    throw new GeoshardError("bad-input", `${name} is compressed by a method other than deflate. Unpack it first.`);
  }
  // The stream fails as soon as it passes the size that the entry declares.
  checkExpansion(name, Math.min(entry.compressedSize, source.size), entry.uncompressedSize);
  let checksum = 0;
  try {
    const stream = await zip.openReadStreamPromise(entry);
    for await (const chunk of stream) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  } catch (error) {
    throw damaged(name, error);
  }
  if (checksum !== entry.crc32) throw damaged(name, "wrong checksum");
}

function damaged(name: string, error: unknown): unknown {
  if (error instanceof GeoshardError || systemCode(error)) return error;
  const cause = messageOf(error).split(". ")[0];
  return new GeoshardError("bad-input", `${name} is cut short or damaged (zip: ${cause}). Copy or download it again.`);
}
