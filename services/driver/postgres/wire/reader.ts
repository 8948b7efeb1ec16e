/** Takes messages from a socket, no faster than they are asked for. */
import { isUtf8 } from "node:buffer";
import type { Readable } from "node:stream";
import { PgError, violation } from "./errors.js";

const MOST_PARTS = 1 << 14;

/** The fields of one message, in turn. */
export class Fields {
  private at = 0;

  constructor(private readonly body: Buffer) {}

  get isDone(): boolean {
    return this.at === this.body.length;
  }

  bytes(length = this.body.length - this.at): Buffer {
    if (length < 0 || this.at + length > this.body.length) throw violation("A message is shorter than its fields.");
    this.at += length;
    return this.body.subarray(this.at - length, this.at);
  }

  letter(): string {
    return this.bytes(1).toString("latin1");
  }

  uint16(): number {
    return this.bytes(2).readUInt16BE();
  }

  int32(): number {
    return this.bytes(4).readInt32BE();
  }

  /** Up to a NUL. */
  text(): string {
    return textOf(this.bytes(this.body.indexOf(0, this.at) + 1 - this.at || -1).subarray(0, -1));
  }

  /** Bytes after their length, which is -1 for a null. */
  value(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.bytes(length);
  }

  /** Items after their number. */
  list<T>(item: () => T): T[] {
    return Array.from({ length: this.uint16() }, item);
  }

  end(): void {
    if (!this.isDone) throw violation("A message is longer than its fields.");
  }
}

export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  throw new PgError("22021", "The text is not valid UTF-8. Set the client's encoding to UTF8.");
}

export class ClosedError extends Error {}

async function take(socket: Readable, length: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let missing = length; missing > 0; ) {
    // It waits only with nothing buffered, as the socket would otherwise say at once and for ever that it is readable.
    const part: Buffer | null = socket.read(Math.min(missing, socket.readableLength || 1));
    if (part) {
      parts.push(part);
      missing -= part.length;
      // A message that comes a byte at a time must not take an object for each.
      if (parts.length > MOST_PARTS)
        parts.push(Buffer.concat(parts.splice(parts.findLastIndex((one) => one.length >= MOST_PARTS) + 1)));
    } else if (socket.readableEnded || socket.destroyed) throw new ClosedError();
    else await readable(socket);
  }
  return Buffer.concat(parts);
}

function readable(socket: Readable): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      socket.off("readable", wake).off("close", wake);
      resolve();
    };
    socket.on("readable", wake).on("close", wake);
  });
}

/** A message with no type, as the first is. */
export async function readPacket(socket: Readable, mostBytes: number): Promise<Fields> {
  const length = (await take(socket, 4)).readUInt32BE() - 4;
  if (length < 0 || length > mostBytes) throw violation(`A message may have at most ${mostBytes} bytes here.`);
  return new Fields(await take(socket, length));
}

export async function readMessage(socket: Readable, mostBytes: number): Promise<[type: string, Fields]> {
  return [(await take(socket, 1)).toString("latin1"), await readPacket(socket, mostBytes)];
}
