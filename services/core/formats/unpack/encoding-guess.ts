/**
 * Any bytes decode as Windows-1252, so the test is whether they make Western words: a few accented letters among
 * ASCII ones. Other scripts give long runs of high bytes, and other Latin code pages put signs inside words. Those that
 * only swap one letter for another, as Turkish does, cannot be told apart.
 */
import { isAscii, isUtf8 } from "node:buffer";
import type { ByteSource } from "../../io/byte-source.js";
import { chunksOf } from "../text/stream.js";

const WORD = /[A-Za-z\x80-\xff]+/g;
const HIGH = /[\x80-\xff]/;
const UNASSIGNED = /[\x81\x8d\x8f\x90\x9d]/;

const ODD = [
  /[\xa1-\xff]{4}/,
  // Several letters, or a letter and a sign, with no ASCII among them.
  /^(?=.*[\xc0-\xff])[\x80-\x90\x98-\x9f\xa1-\xaa\xac-\xba\xbc-\xff]{2,}$/,
  // Signs that Western text hardly has, and that lead the kana of Shift-JIS.
  /[\x82\x83\x86-\x88\x98]/,
  // A sign inside a word, other than an apostrophe, a dash or a space.
  /[A-Za-z\xc0-\xff][\x80\x84\x89\xa1-\xa9\xac\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbf][a-z\xe0-\xff]/,
  // A capital after a small letter.
  /[a-z][\x8a\x8c\x8e\x9f\xc0-\xd6\xd8-\xde]/,
  /[\x80-\x9f][\x80-\xff]{2}/,
];

/** Where and why a file that is not UTF-8 should not be read as Windows-1252 either, or null. */
export async function doubtWindows1252(source: ByteSource): Promise<{ at: number; cause: string } | null> {
  const words = { utf8: 0, western: 0, odd: 0 };
  let firstInvalid = -1;
  let firstOdd = -1;
  let unassigned = false;
  for await (const { word, at } of highWords(source)) {
    if (isUtf8(Buffer.from(word, "latin1"))) {
      words.utf8++;
      continue;
    }
    if (firstInvalid < 0) firstInvalid = at;
    unassigned = UNASSIGNED.test(word);
    const isOdd = unassigned || ODD.some((pattern) => pattern.test(word));
    if (isOdd && firstOdd < 0) firstOdd = at;
    words[isOdd ? "odd" : "western"]++;
    if (unassigned || (words.odd > 1000 && words.odd > words.western)) break;
  }
  // Western text is valid UTF-8 by chance only where a letter such as ß comes before a closing quote.
  if (words.utf8 > words.odd && words.utf8 * 200 > words.western) {
    const cause = "the bytes here are not UTF-8, though others in the file are. Correct them, or give --encoding.";
    return { at: Math.max(0, firstInvalid), cause };
  }
  if (!unassigned && words.odd * 10 <= words.western) return null;
  const advice = "Name its encoding with --encoding, such as gbk, shift_jis, windows-1250 or windows-1251.";
  return { at: firstOdd, cause: `the text is not UTF-8, and does not look like Windows-1252. ${advice}` };
}

/** The words that have a byte beyond ASCII, as Latin-1. */
async function* highWords(source: ByteSource): AsyncGenerator<{ word: string; at: number }> {
  let end = 0;
  let rest = "";
  for await (const chunk of chunksOf(source)) {
    end += chunk.length;
    if (rest === "" && isAscii(chunk)) continue;
    const text = rest + chunk.toString("latin1");
    rest = "";
    for (const { 0: word, index } of text.matchAll(WORD)) {
      const goesOn = index + word.length === text.length && end < source.size && word.length < chunk.length;
      if (goesOn) rest = word;
      else if (HIGH.test(word)) yield { word, at: end - text.length + index };
    }
  }
}
