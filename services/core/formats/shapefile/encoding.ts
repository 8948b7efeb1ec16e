/** The text of a dBASE table. `TextDecoder` lacks the DOS code pages, and in Node takes Windows-1252 for Latin-1. */
import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { GeoshardError, usageError } from "../../errors.js";
import { BadValue } from "../records/typed-values.js";

/** The values of the header's language byte that stand for each code page. */
const LANGUAGES: Readonly<Record<string, readonly number[]>> = {
  cp437: [0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b],
  cp737: [0x6a, 0x86],
  cp850: [0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37],
  cp852: [0x1f, 0x22, 0x23, 0x40, 0x64, 0x87],
  cp857: [0x6b, 0x88],
  cp860: [0x24],
  cp861: [0x67],
  cp863: [0x1c, 0x6c],
  cp865: [0x08, 0x17, 0x66],
  cp866: [0x26, 0x65],
  cp874: [0x50, 0x7c],
  cp932: [0x13, 0x7b],
  cp936: [0x4d, 0x7a],
  cp949: [0x4e, 0x79],
  cp950: [0x4f, 0x78],
  "windows-1250": [0xc8],
  "windows-1251": [0xc9],
  "windows-1252": [0x03, 0x57, 0x58, 0x59],
  "windows-1253": [0xcb],
  "windows-1254": [0xca],
  "windows-1255": [0x7d],
  "windows-1256": [0x7e],
  "windows-1257": [0xcc],
  macintosh: [0x04],
  maccyrillic: [0x96],
  maccenteuro: [0x97],
  macgreek: [0x98],
};

function ofLanguage(byte: number): string {
  return Object.keys(LANGUAGES).find((name) => LANGUAGES[name].includes(byte)) ?? "";
}

/** Understands the spellings of .cpg files, such as `65001`, `ANSI 1251` and `88591`. Empty when it is unknown. */
function ofLabel(label: string): string {
  const name = label
    .toLowerCase()
    .replace(/^(ansi|oem)\s*(?=\d)/, "")
    .replace(/^8859-?(\d+)$/, "iso-8859-$1");
  if (/^(utf-?8|(cp)?65001)$/.test(name)) return "utf-8";
  if (name.startsWith("ldid/")) return ofLanguage(Number(name.slice(5)));
  const known: boolean = iconv.encodingExists(name);
  // A table pads and counts in ASCII, which rules out the likes of UTF-16.
  if (!known || iconv.decode(Buffer.from("a +1"), name) !== "a +1") return "";
  return /^125\d$/.test(name) ? `windows-${name}` : /^\d+$/.test(name) ? `cp${name}` : name;
}

/** The name of the encoding, or empty where nothing declares one. */
export function chooseEncoding(file: string, given: string, cpg: string, language: number): string {
  if (given) {
    if (ofLabel(given)) return ofLabel(given);
    throw usageError(
      `${JSON.stringify(given)} is not an encoding for ${file}. Use one such as utf-8, windows-1252 or gbk.`,
    );
  }
  // These name the code page of whichever machine wrote the file.
  if (/^(system|ansi|oem|)$/i.test(cpg)) return ofLanguage(language);
  if (ofLabel(cpg)) return ofLabel(cpg);
  const label = JSON.stringify(cpg.slice(0, 40));
  throw new GeoshardError(
    "bad-input",
    `The .cpg of ${file} names the unknown encoding ${label}. Give one with --encoding.`,
  );
}

/**
 * Null when the bytes are not UTF-8. Writers cut a value at the width of its column, even inside a character, and that
 * stump is dropped. Unless UTF-8 is `declared`, it could be a letter of another encoding, so the rest must show it.
 */
export function asUtf8(bytes: Buffer, declared: boolean): string | null {
  if (isUtf8(bytes)) return bytes.toString();
  const stump = /([\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/.exec(
    bytes.subarray(-3).toString("latin1"),
  );
  const rest = bytes.subarray(0, bytes.length - (stump?.[0].length ?? 0));
  return isUtf8(rest) && (declared || !isAscii(rest)) ? rest.toString() : null;
}

/** With no encoding, each value is UTF-8 if it can be, and otherwise Windows-1252. `full` values may have been cut. */
export function decodeText(bytes: Buffer, encoding: string, full: boolean): string {
  if (isAscii(bytes)) return bytes.toString("latin1");
  if (encoding === "") {
    const unassigned = (_: string, at: number): string => String.fromCharCode(bytes[at]);
    return asUtf8(bytes, false) ?? iconv.decode(bytes, "windows-1252").replace(/\ufffd/g, unassigned);
  }
  if (encoding === "utf-8") {
    const text = asUtf8(bytes, full);
    if (text !== null) return text;
  } else {
    const text = iconv.decode(bytes, encoding);
    const whole = full ? text.replace(/\ufffd$/, "") : text;
    if (!whole.includes("\ufffd")) return whole;
  }
  throw new BadValue(`a text is not valid ${encoding}. Name the right encoding with --encoding`);
}
