/**
 * Encodes and decodes the messages of `proto/` with the code that protobufjs generates at build time.
 *
 * A decoded message has every field but the unset members of a oneof. An absent message is null, an enum is its name, and
 * a 64-bit integer is a number, except that a user's integer beyond 2^53 is its digits.
 */

import protobuf from "protobufjs/minimal.js";
import { grouped } from "../words.js";
import { MESSAGES } from "./generated/messages.js";

type Message = Record<string, unknown>;

export interface MessageType {
  fromObject(object: unknown): Message;
  encode(message: Message): { finish(): Buffer };
  decode(reader: protobuf.Reader): Message;
  toObject(message: Message, form: object, depth?: number): Message;
}

const FORM = { longs: Number, enums: String, defaults: true };

const roundedValue = MESSAGES.Value.toObject;
MESSAGES.Value.toObject = (message, form, depth) => {
  const value = roundedValue(message, form, depth);
  if (value.integer !== undefined && !Number.isSafeInteger(value.integer)) value.integer = String(message.integer);
  return value;
};

export interface Codec<Init, Decoded> {
  serialize(message: Init): Buffer;
  deserialize(bytes: Buffer): Decoded;
}

/** A field of two bytes can decode to an object of some hundreds. */
function readerOf(bytes: Buffer, mostFields: number): protobuf.Reader {
  const reader = protobuf.Reader.create(bytes);
  if (bytes.length <= mostFields) return reader;
  const { tag } = reader;
  let left = mostFields;
  reader.tag = () => {
    if (--left < 0) throw new RangeError(`it has over ${grouped(mostFields)} fields`);
    return tag.call(reader);
  };
  return reader;
}

export function codecOf<Init, Decoded = Init>(name: string, mostFields = Infinity): Codec<Init, Decoded> {
  const type = MESSAGES[name];
  return {
    serialize: (message) => type.encode(type.fromObject(message)).finish(),
    deserialize: (bytes) => type.toObject(type.decode(readerOf(bytes, mostFields)), FORM) as Decoded,
  };
}
