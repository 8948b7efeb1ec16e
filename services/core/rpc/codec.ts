/**
 * Encodes and decodes the messages of `proto/` with the code that protobufjs generates at build time.
 *
 * A decoded message has every field but the unset members of a oneof. An absent message is null, an enum is its name, and
 * a 64-bit integer is a number, except that a user's integer beyond 2^53 is its digits.
 */
import { MESSAGES } from "./generated/messages.js";

type Message = Record<string, unknown>;

export interface MessageType {
  fromObject(object: unknown): Message;
  encode(message: Message): { finish(): Buffer };
  decode(bytes: Uint8Array): Message;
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

export function codecOf<Init, Decoded = Init>(name: string): Codec<Init, Decoded> {
  const type = MESSAGES[name];
  return {
    serialize: (message) => type.encode(type.fromObject(message)).finish(),
    deserialize: (bytes) => type.toObject(type.decode(bytes), FORM) as Decoded,
  };
}
