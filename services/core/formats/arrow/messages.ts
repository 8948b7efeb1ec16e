/**
 * Finds the schema, dictionaries and record batches of an IPC stream or file, without reading their bodies.
 *
 *   message   0xffffffff, i32 length, FlatBuffers metadata, body     (before Arrow 0.15, without the marker)
 *   stream    schema message, messages, 0xffffffff 0x00000000
 *   file      "ARROW1\0\0", stream, footer, i32 length of the footer, "ARROW1"
 */
import type { ByteSource } from "../../io/byte-source.js";
import { check } from "../columnar/damage.js";
import { FlatTable } from "../records/flat-table.js";

export const FILE_MAGIC = "ARROW1";

const SCHEMA = 1;
const DICTIONARY = 2;
const RECORDS = 3;

export interface Message {
  readonly kind: number;
  readonly header: FlatTable;
  /** Where its body lies in the source. */
  readonly start: number;
  readonly end: number;
}

export interface Contents {
  readonly schema: FlatTable;
  readonly dictionaries: readonly Message[];
  readonly batches: readonly Message[];
  readonly isFile: boolean;
  /** A stream may end without its marker, and then nothing shows whether it is whole. */
  readonly isClosed: boolean;
}

/** Null at the end-of-stream marker. */
async function readMessage(source: ByteSource, at: number): Promise<{ message: Message | null; next: number }> {
  const cutShort = `it is cut short in the message at byte ${at}`;
  check(at >= 0 && at + 4 <= source.size, cutShort);
  const prefix = await source.read(at, at + 8);
  const skip = prefix.readInt32LE(0) === -1 ? 8 : 4;
  check(skip <= prefix.length, cutShort);
  const length = prefix.readUInt32LE(skip - 4);
  const start = at + skip + length;
  if (length === 0) return { message: null, next: start };
  check(start <= source.size, cutShort);
  const root = FlatTable.root(await source.read(at + skip, start));
  const header = root.table(2);
  const end = start + root.signed(3, 8);
  check(end >= start && end <= source.size, cutShort);
  check(header && root.signed(0, 2) >= 3, "a message is empty or older than Arrow 0.8");
  return { message: { kind: root.signed(1, 1), header, start, end }, next: end };
}

export async function readContents(source: ByteSource): Promise<Contents> {
  const isFile = (await source.read(0, FILE_MAGIC.length)).toString("latin1") === FILE_MAGIC;
  return isFile ? readFile(source) : readStream(source);
}

async function readStream(source: ByteSource): Promise<Contents> {
  let { message, next } = await readMessage(source, 0);
  check(message?.kind === SCHEMA, "it does not start with a schema");
  const schema = message.header;
  const dictionaries: Message[] = [];
  const batches: Message[] = [];
  while (message && next < source.size) {
    ({ message, next } = await readMessage(source, next));
    check(!message || message.kind === DICTIONARY || message.kind === RECORDS, "a message holds no rows");
    if (message) (message.kind === RECORDS ? batches : dictionaries).push(message);
  }
  check(next === source.size, `it goes on after the end of its stream at byte ${next}`);
  return { schema, dictionaries, batches, isFile: false, isClosed: message === null };
}

async function readFile(source: ByteSource): Promise<Contents> {
  const end = source.size - 10;
  const tail = await source.read(Math.max(end, 0), source.size);
  check(end >= 8 && tail.toString("latin1", 4) === FILE_MAGIC, `it does not end with "ARROW1", so it may be cut short`);
  const length = tail.readUInt32LE(0);
  check(length <= end, `its footer claims ${length} of ${source.size} bytes`);
  const footer = FlatTable.root(await source.read(end - length, end));
  const schema = footer.table(1);
  check(schema, "its footer has no schema");
  const listed = async (field: number, kind: number): Promise<Message[]> => {
    const messages: Message[] = [];
    for (const at of footer.longs(field, 24)) {
      const { message } = await readMessage(source, at);
      check(message?.kind === kind, "its footer points to no batch");
      messages.push(message);
    }
    return messages;
  };
  const dictionaries = await listed(2, DICTIONARY);
  return { schema, dictionaries, batches: await listed(3, RECORDS), isFile: true, isClosed: true };
}
