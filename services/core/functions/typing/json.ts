/**
 * Finds the parts of JSON that is known to be valid, without parsing it. Parsing would round 64-bit integers, and
 * would build every member to give one.
 */
import { refuse } from "../../errors.js";
import { shown } from "../../words.js";

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
/** With this bit set, a square bracket is a curly one. */
const CURLY = 0x20;
const OPEN = 0x7b;
const CLOSE = 0x7d;

/** The JSON of each element of an array, or of each key and value of an object in turn. */
function partsOf(json: string): string[] {
  const parts: string[] = [];
  let from = 0;
  for (let at = 0, depth = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) {
      while (++at < json.length && json.charCodeAt(at) !== QUOTE) if (json.charCodeAt(at) === BACKSLASH) at++;
    } else if ((code | CURLY) === OPEN) {
      if (depth++ === 0) from = at + 1;
    } else if ((code | CURLY) === CLOSE ? --depth === 0 : depth === 1 && (code === COMMA || code === COLON)) {
      const part = json.slice(from, at).trim();
      if (part !== "") parts.push(part);
      from = at + 1;
    }
  }
  return parts;
}

export function isJsonArray(json: string): boolean {
  return json.trimStart().startsWith("[");
}

export function jsonElements(json: string): string[] {
  if (isJsonArray(json)) return partsOf(json);
  return refuse(`The JSON ${shown(json)} is not a list. Leave out such rows with a filter or CASE.`);
}

/** The JSON of each value of an object by its key, of which the last counts. Anything else has no members. */
export function jsonMembers(json: string): Map<string, string> {
  const members = new Map<string, string>();
  const parts = json.trimStart().startsWith("{") ? partsOf(json) : [];
  for (let i = 0; i < parts.length; i += 2) members.set(jsonText(parts[i]) ?? "", parts[i + 1]);
  return members;
}

/** A string without its quotes, null for a null, and anything else as it is written. */
export function jsonText(json: string): string | null {
  if (!json.startsWith('"')) return json === "null" ? null : json;
  return json.includes("\\") ? String(JSON.parse(json)) : json.slice(1, -1);
}

const MOST_VALUES = 8_000_000;

/** Refuses a text whose values would fill a heap if it were parsed. */
export function checkJsonSize(text: string): void {
  if (text.length <= MOST_VALUES) return;
  let values = 0;
  for (let at = 0; at < text.length; at++) if (text[at] === "," || text[at] === "[" || text[at] === "{") values++;
  if (values > MOST_VALUES) refuse("A JSON text has over 8 million values. Read it from a file, as rows.");
}
