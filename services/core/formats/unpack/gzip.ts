import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { GeoshardError, messageOf, systemCode } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { CHUNK_BYTES, checkExpansion, chunksOf } from "../text/stream.js";
import type { Unpacked } from "./unpack.js";

export function unpackGzip(source: ByteSource): Unpacked {
  const name = source.name.replace(/\.gz(ip)?$/i, "");
  return { name, main: gunzip(source), companions: {}, details: { compression: "gzip" }, warnings: [] };
}

async function* gunzip(source: ByteSource): AsyncGenerator<Uint8Array> {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  // A failure on either side destroys the stream, and so surfaces in the loop.
  pipeline(chunksOf(source), stream, () => {});
  let size = 0;
  try {
    for await (const chunk of stream) {
      size += chunk.length;
      checkExpansion(source.name, stream.bytesWritten, size);
      yield chunk;
    }
  } catch (error) {
    if (error instanceof GeoshardError || systemCode(error)) throw error;
    const message = `${source.name} is cut short or damaged (gzip: ${messageOf(error)}). Copy or download it again.`;
    throw new GeoshardError("bad-input", message);
  }
}
