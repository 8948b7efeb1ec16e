/** Bytes as text, and back. */

import { refuse } from "../../errors.js";
import { shown } from "../../words.js";
import { replacedEach } from "./characters.js";
import { entry, plain, type ScalarEntry } from "./define.js";

interface Encoding {
  encode(bytes: Buffer): string;
  /** Undefined for text that is not of this kind. */
  decode(text: string): Uint8Array | undefined;
}

const withoutSpace = (text: string): string => replacedEach(text, /\s+/g, () => "");

const ENCODINGS = new Map<string, Encoding>(
  Object.entries({
    hex: {
      encode: (bytes) => bytes.toString("hex"),
      decode(text) {
        const digits = withoutSpace(text);
        return digits.length % 2 === 0 && !/[^\da-f]/i.test(digits) ? Buffer.from(digits, "hex") : undefined;
      },
    },
    base64: {
      encode: (bytes) => replacedEach(bytes.toString("base64"), /[^=]{76}/g, (line) => `${line}\n`),
      decode(text) {
        const digits = withoutSpace(text);
        return digits.length % 4 === 0 && /^[a-z\d+/]*={0,2}$/i.test(digits)
          ? Buffer.from(digits, "base64")
          : undefined;
      },
    },
    escape: {
      encode: (bytes) =>
        replacedEach(
          bytes.toString("latin1"),
          /[\0\x80-\xff\\]/g,
          (byte) => `\\${byte === "\\" ? byte : byte.charCodeAt(0).toString(8).padStart(3, "0")}`,
        ),
      decode(text) {
        let isSound = true;
        const bytes = replacedEach(
          Buffer.from(text).toString("latin1"),
          /\\(\\|[0-3][0-7]{2})?/g,
          (_, code?: string) => {
            isSound &&= code !== undefined;
            return code === "\\" ? code : String.fromCharCode(Number.parseInt(code ?? "0", 8));
          },
        );
        return isSound ? Buffer.from(bytes, "latin1") : undefined;
      },
    },
  } satisfies Record<string, Encoding>),
);

function encodingNamed(name: string): Encoding {
  return ENCODINGS.get(name.toLowerCase()) ?? refuse(`There is no encoding ${shown(name)}. Use hex, base64 or escape.`);
}

function decode(text: string, name: string): Uint8Array {
  return (
    encodingNamed(name).decode(text) ??
    refuse(`The text ${shown(text)} is not ${name}. Correct it, or skip it with CASE.`)
  );
}

export const ENCODED_TEXT: readonly ScalarEntry[] = [
  entry(
    "encode",
    "Bytes as `hex`, `base64` or `escape`.",
    ["encode('ab', 'hex')", "6162"],
    plain(["bytes", "string"], "string", (bytes: Uint8Array, name: string) =>
      encodingNamed(name).encode(Buffer.from(bytes)),
    ),
  ),
  entry(
    "decode",
    "The bytes of such a text.",
    ["decode('YWI=', 'base64')", "\\x6162"],
    plain(["string", "string"], "bytes", decode),
  ),
];
