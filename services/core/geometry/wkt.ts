/**
 * WKT and EWKT. The parser is our own because `wkx` reads `POINT(1 x)` as a point and refuses much that is valid.
 * As in PostGIS, all parts of a geometry have the same dimensions, and an untagged third ordinate is Z.
 */
import {
  checkVertices,
  GEOMETRY_COLLECTION,
  GEOMETRY_NAMES,
  GeometryError,
  LINE_STRING,
  MAX_NESTING,
  MAX_VERTICES,
  MULTI_POINT,
  POINT,
  POLYGON,
  UNSUPPORTED_NAMES,
  wkbDims,
  wkbHasM,
  wkbHasZ,
  wkbType,
} from "./wkb.js";
import { WkbWriter } from "./wkb-writer.js";

type Tag = "" | "Z" | "M" | "ZM";

const TAGS: readonly Tag[] = ["", "Z", "M", "ZM"];
const KEYWORDS: readonly string[] = GEOMETRY_NAMES.map((name) => name.toUpperCase());

/** Every word that can start a geometry, such as `POINT` and `POINTM`. */
const OPENERS = new Map<string, { type: number; tag: Tag }>();
for (const tag of TAGS) {
  for (let type = POINT; type <= GEOMETRY_COLLECTION; type++) OPENERS.set(KEYWORDS[type] + tag, { type, tag });
  OPENERS.set(`LINEARRING${tag}`, { type: LINE_STRING, tag });
}

const OPEN = 40;
const CLOSE = 41;
const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const SEMICOLON = 59;
const EQUALS = 61;
const END = -1;

/** A whole number below 2^53 over one of these is a single rounding, so it is the nearest double. */
const EXACT_POWERS: readonly number[] = Array.from({ length: 23 }, (_, i) => Number(`1e${i}`));

/** With a writer, the writer is reset and the result is a view into it. `srid` is 0 when there is none. */
export function parseWkt(text: string, writer = new WkbWriter()): { wkb: Uint8Array; srid: number } {
  const srid = new WktParser(text, writer).parse();
  return { wkb: writer.bytes(), srid };
}

function countOf(code: number, text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) === code) count++;
  return count;
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= ZERO + 9;
}

function isLetter(code: number): boolean {
  return (code | 32) >= 97 && (code | 32) <= 122;
}

function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13) || (code > 127 && /\s/.test(String.fromCharCode(code)));
}

function endsCoordinate(code: number): boolean {
  return code === COMMA || code === CLOSE || code === END;
}

class WktParser {
  private at = 0;
  private vertices = 0;
  /** The first tag or coordinate settles the dimensions. Until then they are taken to be x and y. */
  private settled = false;
  private tag: Tag = "";

  constructor(
    private readonly text: string,
    private readonly writer: WkbWriter,
  ) {}

  parse(): number {
    const srid = this.accept("SRID") ? this.srid() : 0;
    const start = this.at;
    if (this.text.length > MAX_VERTICES * 4) checkVertices(countOf(COMMA, this.text));
    // Headers written before Z or M came to light are wrong, so that little is read again.
    do {
      this.at = start;
      this.vertices = 0;
      this.writer.reset();
    } while (!this.geometry(0));
    if (this.peek() !== END) throw this.expected("the end of the geometry");
    return srid;
  }

  private srid(): number {
    this.expect(EQUALS, '"="');
    this.peek();
    const digits = /^-?\d{1,9}(?![\d.])/.exec(this.text.slice(this.at, this.at + 11));
    if (digits === null) throw this.expected("an SRID");
    this.at += digits[0].length;
    this.expect(SEMICOLON, '";"');
    return Math.max(0, Number(digits[0]));
  }

  /** Like the methods that it calls, returns false when the dimensions have changed and parsing must start again. */
  private geometry(depth: number): boolean {
    const word = this.word();
    const opener = OPENERS.get(word);
    if (opener === undefined) {
      const name = UNSUPPORTED_NAMES.find((name) => TAGS.some((tag) => name.toUpperCase() + tag === word));
      throw name ? this.error(`geometry type ${name} is not supported`) : this.expected("a geometry type");
    }
    if (opener.type >= MULTI_POINT && depth >= MAX_NESTING) {
      throw this.error(`collections are nested more than ${MAX_NESTING} deep`);
    }
    const start = this.at;
    this.at += word.length;
    const tag = opener.tag || this.separateTag();
    if (tag !== "" && tag !== this.tag) {
      if (!this.settled) return this.settle(tag);
      throw this.error(`an XY${tag} geometry is mixed with XY${this.tag} ones`, start);
    }
    return this.body(opener.type, depth);
  }

  private separateTag(): Tag {
    const word = this.word();
    if (word !== "Z" && word !== "M" && word !== "ZM") return "";
    this.at += word.length;
    return word;
  }

  private settle(tag: Tag): false {
    this.settled = true;
    this.tag = tag;
    return false;
  }

  private body(type: number, depth: number, bare = false): boolean {
    const { writer, tag } = this;
    writer.header(type, tag === "Z" || tag === "ZM", tag === "M" || tag === "ZM");
    if (type !== POINT) return this.list(type, depth);
    if (this.accept("EMPTY")) {
      writer.coordinate(Number.NaN, Number.NaN);
      return true;
    }
    if (bare && this.peek() !== OPEN) return this.coordinate();
    this.expect(OPEN, '"(" or EMPTY');
    if (!this.coordinate()) return false;
    this.expect(CLOSE, '")"');
    return true;
  }

  private list(type: number, depth: number): boolean {
    const place = this.writer.count();
    if (this.accept("EMPTY")) return true;
    this.expect(OPEN, '"(" or EMPTY');
    let count = 1;
    for (; ; count++) {
      if (!(type === LINE_STRING ? this.coordinate() : this.part(type, depth))) return false;
      if (this.peek() !== COMMA) break;
      this.at++;
    }
    this.expect(CLOSE, '"," or ")"');
    this.writer.setCount(place, count);
    return true;
  }

  private part(parent: number, depth: number): boolean {
    if (parent === POLYGON) return this.list(LINE_STRING, depth);
    if (parent === GEOMETRY_COLLECTION) return this.geometry(depth + 1);
    return this.body(parent - 3, depth + 1, parent === MULTI_POINT);
  }

  private coordinate(): boolean {
    checkVertices(++this.vertices);
    this.peek();
    const start = this.at;
    let count = 0;
    do {
      this.writer.ordinate(this.number(count >= 2));
      count++;
    } while (count < 2 || (!endsCoordinate(this.peek()) && count < 4));
    const dims = 2 + this.tag.length;
    if (count !== dims) {
      if (!this.settled) return this.settle(count === 3 ? "Z" : "ZM");
      throw this.error(`expected ${dims} ordinates but found ${count}`, start);
    }
    this.settled = true;
    return true;
  }

  /** Only Z and M, the extra ordinates, may be NaN or infinite. */
  private number(extra: boolean): number {
    const first = this.peek();
    const start = this.at;
    let at = first === MINUS || first === PLUS ? start + 1 : start;
    let whole = 0;
    let digits = 0;
    let point = -1;
    let code = this.codeAt(at);
    for (; ; code = this.codeAt(++at)) {
      if (isDigit(code)) {
        whole = whole * 10 + (code - ZERO);
        digits++;
      } else if (code === DOT && point < 0) point = digits;
      else break;
    }
    const decimals = point < 0 ? 0 : digits - point;
    const plain = digits > 0 && (endsCoordinate(code) || isSpace(code));
    if (plain && whole <= Number.MAX_SAFE_INTEGER && decimals < EXACT_POWERS.length) {
      this.at = at;
      return (first === MINUS ? -whole : whole) / EXACT_POWERS[decimals];
    }
    while (!endsCoordinate(code) && !isSpace(code)) code = this.codeAt(++at);
    const token = this.text.slice(start, at);
    const value = plain ? Number(token) : unusualNumber(token);
    if (value === undefined) throw this.expected("a number");
    if (!extra && !Number.isFinite(value)) throw this.expected("a finite number");
    this.at = at;
    return value;
  }

  private codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : END;
  }

  /** Passes white space, and returns the next character without taking it. */
  private peek(): number {
    let code = this.codeAt(this.at);
    while (isSpace(code)) code = this.codeAt(++this.at);
    return code;
  }

  /** The next word in upper case, without taking it. */
  private word(): string {
    if (!isLetter(this.peek())) return "";
    let end = this.at + 1;
    while (isLetter(this.codeAt(end))) end++;
    return this.text.slice(this.at, end).toUpperCase();
  }

  private accept(word: string): boolean {
    if ((this.peek() & ~32) !== word.charCodeAt(0) || this.word() !== word) return false;
    this.at += word.length;
    return true;
  }

  private expect(code: number, what: string): void {
    if (this.peek() !== code) throw this.expected(what);
    this.at++;
  }

  private expected(what: string): GeometryError {
    const token = /^[^\s(),]+|^./.exec(this.text.slice(this.at, this.at + 24));
    return this.error(`expected ${what} but found ${token ? JSON.stringify(token[0]) : "the end"}`);
  }

  private error(cause: string, at = this.at): GeometryError {
    return new GeometryError(`${cause} at character ${at + 1} of the WKT`);
  }
}

/** `Number` alone would also take hexadecimal and the empty string. */
function unusualNumber(token: string): number | undefined {
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)e[+-]?\d+$/i.test(token)) return Number(token);
  if (/^[+-]?nan$/i.test(token)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(token)) return token[0] === "-" ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return undefined;
}

/** Canonical WKB as text laid out like that of `ST_AsText`, with the shortest numbers that read back the same. */
export function formatWkt(view: DataView, at: number): string {
  return new WktFormatter(view, at).geometry();
}

/** `String` alone drops the sign of zero. */
export function formatOrdinate(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

class WktFormatter {
  constructor(
    private readonly view: DataView,
    private at: number,
  ) {}

  geometry(): string {
    const { view, at } = this;
    const keyword = KEYWORDS[wkbType(view, at)];
    const tag = TAGS[(wkbHasZ(view, at) ? 1 : 0) + (wkbHasM(view, at) ? 2 : 0)];
    const body = this.body();
    if (tag !== "") return `${keyword} ${tag} ${body}`;
    return body === "EMPTY" ? `${keyword} EMPTY` : keyword + body;
  }

  private body(): string {
    const { view, at } = this;
    const type = wkbType(view, at);
    const dims = wkbDims(view, at);
    this.at += 5;
    if (type !== POINT) return this.list(type, dims);
    const vertex = this.vertex(dims);
    return Number.isNaN(view.getFloat64(at + 5, true)) ? "EMPTY" : `(${vertex})`;
  }

  private list(type: number, dims: number): string {
    const count = this.view.getUint32(this.at, true);
    this.at += 4;
    if (count === 0) return "EMPTY";
    let text = "(";
    for (let i = 0; i < count; i++) {
      if (i > 0) text += ",";
      if (type === LINE_STRING) text += this.vertex(dims);
      else if (type === POLYGON) text += this.list(LINE_STRING, dims);
      else text += type === GEOMETRY_COLLECTION ? this.geometry() : this.body();
    }
    return `${text})`;
  }

  private vertex(dims: number): string {
    const { view, at } = this;
    this.at += dims * 8;
    let text = formatOrdinate(view.getFloat64(at, true));
    for (let i = 1; i < dims; i++) text += ` ${formatOrdinate(view.getFloat64(at + i * 8, true))}`;
    return text;
  }
}
