/** The members of a zip archive, and their bytes. */
import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { GeoshardError, messageOf, systemCode } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { checkExpansion, chunksOf } from "../text/stream.js";

export interface Member {
  /** Only ever shown and matched. Nothing is written under it. */
  readonly path: string;
  readonly bytes: number;
  contents(): AsyncGenerator<Uint8Array>;
}

class SourceReader extends yauzl.RandomAccessReader {
  constructor(private readonly source: ByteSource) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(chunksOf(this.source, start, end), { objectMode: false });
  }
}

export async function membersOf(source: ByteSource): Promise<Member[]> {
  const options = { autoClose: false, decodeStrings: false };
  const members: Member[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new SourceReader(source), source.size, options);
    for await (const entry of zip.eachEntry()) {
      // macOS and Linux write UTF-8 names without setting the flag that says so.
      const flags = entry.generalPurposeBitFlag | (entry.fileNameRaw.toString().includes("\ufffd") ? 0 : 0x800);
      const path = yauzl
        .getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, false)
        .replace(/\p{Cc}/gu, "?");
      members.push({ path, bytes: entry.uncompressedSize, contents: () => contents(source, zip, path, entry) });
    }
  } catch (error) {
    throw damaged(source.name, error);
  }
  return members;
}

async function* contents(source: ByteSource, zip: ZipFile, path: string, entry: Entry): AsyncGenerator<Uint8Array> {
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
