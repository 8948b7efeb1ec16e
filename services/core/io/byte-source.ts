import { readSync } from "node:fs";
import { open } from "node:fs/promises";
import { GeoshardError, systemCode } from "../errors.js";

/** All that a reader knows of I/O. */
export interface ByteSource {
  /** The name that the user gave, for messages and for its extension. */
  readonly name: string;
  readonly size: number;
  /** The bytes from `start` up to `end` or the end of the source, in a buffer that the caller may keep. */
  read(start: number, end: number): Promise<Buffer>;
  /** Fills `target` from `start` without waiting, for a source that is near enough. */
  readInto?(target: Uint8Array, start: number): void;
  /** Equal for two sources only if they are the same file, unchanged. */
  readonly version?: string;
  /** The file beside it with another extension, such as a shapefile's `dbf`. It is closed along with this one. */
  companion?(extension: string): Promise<ByteSource | null>;
  close(): Promise<void>;
}

/** The operating system caps one read near 2 GiB. */
const LARGEST_READ = 1 << 30;

export async function openFile(path: string, name = path): Promise<ByteSource> {
  const file = await open(path).catch((error: unknown) => {
    if (systemCode(error) === "ENOENT") throw new GeoshardError("not-found", `${name}: no such file.`);
    if (systemCode(error) === "EACCES") throw new GeoshardError("forbidden", `${name}: permission denied.`);
    throw error;
  });
  const { size, ino, mtimeMs, ctimeMs } = await file.stat();
  const cutShort = (): Error => new GeoshardError("bad-input", `${name} was cut short while it was being read.`);
  return {
    name,
    size,
    version: [path, ino, size, mtimeMs, ctimeMs].join("\0"),
    readInto(target, start) {
      for (let at = 0; at < target.length; ) {
        const bytesRead = readSync(file.fd, target, at, Math.min(target.length - at, LARGEST_READ), start + at);
        if (bytesRead === 0) throw cutShort();
        at += bytesRead;
      }
    },
    async read(start, end) {
      const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(end, size) - start));
      for (let at = 0; at < bytes.length; ) {
        const { bytesRead } = await file.read(bytes, at, Math.min(bytes.length - at, LARGEST_READ), start + at);
        if (bytesRead === 0) throw cutShort();
        at += bytesRead;
      }
      return bytes;
    },
    close: () => file.close(),
  };
}

export function bufferSource(name: string, bytes: Buffer): ByteSource {
  return {
    name,
    size: bytes.length,
    read: async (start, end) => Buffer.from(bytes.subarray(start, end)),
    close: async () => {},
  };
}
