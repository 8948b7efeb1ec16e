/** Text in any encoding of the WHATWG standard, as UTF-8. Node's own decoder departs from it, even on Windows-1252. */
import { GeoshardError, usageError } from "../../errors.js";
import type { ByteSource } from "../../io/byte-source.js";
import { chunksOf } from "../text/stream.js";
import { lineAt, quoted } from "../text/window.js";
import { doubtWindows1252 } from "./encoding-guess.js";
import type { Unpacked } from "./unpack.js";

/** Names from Windows and Python that the standard lacks. */
const ALIASES: ReadonlyMap<string, string> = new Map([
  ["cp932", "shift_jis"],
  ["shiftjis", "shift_jis"],
  ["cp936", "gbk"],
  ["cp949", "euc-kr"],
  ["cp950", "big5"],
  ["cp874", "windows-874"],
  ["latin-1", "windows-1252"],
  ["macroman", "macintosh"],
  ["utf-8-sig", "utf-8"],
  ["utf16", "utf-16le"],
  ["utf16le", "utf-16le"],
  ["utf16be", "utf-16be"],
]);

/** With no `label`, the text is known not to be UTF-8, and is taken for Windows-1252 if it looks like it. */
export async function unpackText(source: ByteSource, label: string, notUtf8: boolean): Promise<Unpacked | null> {
  if (label === "utf-32") throw new GeoshardError("bad-input", `${source.name} is UTF-32 text. Save it as UTF-8.`);
  const encoding = label ? await encodingNamed(label) : "windows-1252";
  if (encoding === "UTF-8" && !notUtf8) return null;
  const warnings: string[] = [];
  if (!label) {
    const doubt = await doubtWindows1252(source);
    if (doubt)
      throw new GeoshardError("bad-input", `${source.name} line ${await lineAt(source, doubt.at)}: ${doubt.cause}`);
    warnings.push(`${source.name} is not UTF-8, and was read as Windows-1252. If it is not that, give --encoding.`);
  }
  return {
    name: source.name,
    main: transcode(source, encoding),
    companions: {},
    details: { encoding },
    warnings,
    options: { encoding: "" },
  };
}

async function encodingNamed(label: string): Promise<string> {
  const { labelToName } = await import("@exodus/bytes/encoding.js");
  const key = label.trim().toLowerCase().replaceAll("_", "-");
  const name = labelToName(label) ?? labelToName(ALIASES.get(key) ?? key);
  if (name && name !== "replacement") return name;
  throw usageError(
    `${quoted(label)} is not a known encoding. Give --encoding one like windows-1252, gbk or shift_jis.`,
  );
}

async function* decode(source: ByteSource, encoding: string, fatal: boolean): AsyncGenerator<string> {
  const { TextDecoder } = await import("@exodus/bytes/encoding.js");
  const decoder = new TextDecoder(encoding, { fatal });
  for await (const chunk of chunksOf(source)) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

async function* transcode(source: ByteSource, encoding: string): AsyncGenerator<Uint8Array> {
  let pieces = 0;
  try {
    for await (const text of decode(source, encoding, true)) {
      pieces++;
      if (text !== "") yield Buffer.from(text);
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const line = await faultLine(source, encoding, pieces);
    const advice = "Correct it, or name the file's encoding with --encoding.";
    throw new GeoshardError("bad-input", `${source.name} line ${line}: the bytes are not ${encoding}. ${advice}`);
  }
}

/** The line of the first replacement character after the pieces that are known to be `sound`. */
async function faultLine(source: ByteSource, encoding: string, sound: number): Promise<number> {
  let line = 1;
  let piece = 0;
  let endedInReturn = false;
  for await (const text of decode(source, encoding, false)) {
    const fault = piece++ < sound ? -1 : text.indexOf("\ufffd");
    line += (fault < 0 ? text : text.slice(0, fault)).match(/\r\n?|\n/g)?.length ?? 0;
    if (endedInReturn && text.startsWith("\n")) line--;
    if (fault >= 0) break;
    endedInReturn = text.endsWith("\r");
  }
  return line;
}
