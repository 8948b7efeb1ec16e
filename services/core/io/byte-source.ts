import { readSync, type Stats } from "node:fs";
import { constants, open } from "node:fs/promises";
import { type ErrorCode, GeoshardError, systemCode } from "../errors.js";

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
  const stats = await file.stat();
  const { size } = stats;

  return {
    name,
    size,
    version: versionOf(path, stats),
    readInto(target, start) {
      for (let at = 0; at < target.length; ) {
        const bytesRead = readSync(file.fd, target, at, Math.min(target.length - at, LARGEST_READ), start + at);
        if (bytesRead === 0) throw changedInput(name);
        at += bytesRead;
      }
    },
    async read(start, end) {
      const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(end, size) - start));
      for (let at = 0; at < bytes.length; ) {
        const { bytesRead } = await file.read(bytes, at, Math.min(bytes.length - at, LARGEST_READ), start + at);
        if (bytesRead === 0) throw changedInput(name);
        at += bytesRead;
      }
      return bytes;
    },
    close: () => file.close(),
  };
}

function versionOf(path: string, { ino, size, mtimeMs, ctimeMs }: Stats): string {
  return [path, ino, size, mtimeMs, ctimeMs].join("\0");
}

/** Empty if the file is gone. It is opened, as only that makes a network file system ask its server. */
export async function fileVersion(path: string): Promise<string> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch(() => null);
  return file ? versionOf(path, await file.stat().finally(() => file.close())) : "";
}

export function changedInput(name: string, code: ErrorCode = "bad-input"): GeoshardError {
  return new GeoshardError(code, `${name} changed while it was being read. Run the job again.`);
}

export function bufferSource(name: string, bytes: Buffer): ByteSource {
  return {
    name,
    size: bytes.length,
    read: async (start, end) => Buffer.from(bytes.subarray(start, end)),
    close: async () => {},
  };
}
