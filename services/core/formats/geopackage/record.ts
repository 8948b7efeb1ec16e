/** An SQLite record: the length of its header, a code for the type and size of each value, then the values. */
import { narrowInteger } from "../../columns/schema.js";
import { BadValue, utf8Text } from "../records/typed-values.js";
import { Varints } from "./sqlite.js";

/** A number may have been stored as an integer or as a real. */
export type SqlValue = null | number | bigint | string | Buffer;

const SIZES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];
const [NULL, LONG, REAL, ZERO, FIRST_VARIABLE] = [0, 6, 7, 8, 12];

export function readRecord(record: Buffer, encoding: string): SqlValue[] {
  const header = new Varints(record, 0);
  const headerBytes = Number(header.next());
  const values: SqlValue[] = [];
  let at = headerBytes;
  while (header.at < headerBytes) {
    const code = Number(header.next());
    const size = code >= FIRST_VARIABLE ? Math.floor((code - FIRST_VARIABLE) / 2) : SIZES[code];
    if (!(at + size <= record.length)) throw new BadValue("the record is malformed");
    if (code === NULL) values.push(null);
    else if (code < LONG) values.push(record.readIntBE(at, size));
    else if (code === LONG) values.push(narrowInteger(record.readBigInt64BE(at)));
    else if (code === REAL) values.push(record.readDoubleBE(at));
    else if (code < FIRST_VARIABLE) values.push(code - ZERO);
    else if (code % 2 === 0) values.push(record.subarray(at, at + size));
    else if (encoding === "utf-8") values.push(utf8Text(record, at, at + size));
    else values.push(new TextDecoder(encoding, { ignoreBOM: true }).decode(record.subarray(at, at + size)));
    at += size;
  }
  if (header.at !== headerBytes || at !== record.length) throw new BadValue("the record is malformed");
  return values;
}
