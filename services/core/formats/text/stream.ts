import { GeoshardError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { MAX_EXPANSION, mostUnpacked } from "../contract/limits.js";

export const CHUNK_BYTES = 256 << 10;

export async function* chunksOf(source: ByteSource, start = 0, end = source.size): AsyncGenerator<Buffer> {
  const stop = Math.min(end, source.size);
  for (let at = start; at < stop; at += CHUNK_BYTES) yield await source.read(at, Math.min(at + CHUNK_BYTES, stop));
}

export function checkExpansion(name: string, packed: number, unpacked: number): void {
  if (unpacked <= mostUnpacked(packed)) return;
  throw new GeoshardError(
    "bad-input",
    `${name} unpacks to more than ${MAX_EXPANSION} times its size. If that is right, unpack it first.`,
  );
}
