/**
 * The fast path for a geometry: from the bytes straight to WKB, when it has just `type` and `coordinates`, two
 * ordinates to a position and nothing empty. It declines any other, so it reports no errors of its own.
 */
import { GEOMETRY_NAMES, LINE_STRING, MAX_VERTICES, MULTI_POLYGON, POINT, POLYGON } from "../../geometry/wkb.js";
import type { WkbWriter } from "../../geometry/wkb-writer.js";
import { Kind } from "../contract/widen.js";
import { parsed, parseNumber } from "../text/number.js";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, skipSpace } from "./json.js";

const TYPE = Buffer.from('"type"');
const COORDINATES = Buffer.from('"coordinates"');
const NAMES = GEOMETRY_NAMES.map((name) => Buffer.from(`"${name}"`));

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

export class PlainGeometry {
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private end = 0;
  private vertices = 0;

  constructor(private readonly writer: WkbWriter) {}

  /** Whether the writer now holds the geometry. */
  write(bytes: Buffer, start: number, end: number): boolean {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.vertices = 0;
    this.writer.reset();
    if (!this.take(OPEN_OBJECT) || !this.word(TYPE) || !this.take(COLON)) return false;
    let type = POINT;
    while (!this.word(NAMES[type])) if (++type > MULTI_POLYGON) return false;
    return this.take(COMMA) && this.word(COORDINATES) && this.take(COLON) && this.body(type) && this.take(CLOSE_OBJECT);
  }

  private body(type: number): boolean {
    this.writer.header(type);
    return type === POINT ? this.position() : this.list(type);
  }

  private list(type: number): boolean {
    if (!this.take(OPEN_ARRAY)) return false;
    const place = this.writer.count();
    let count = 0;
    do {
      if (!(type === LINE_STRING ? this.position() : type === POLYGON ? this.list(LINE_STRING) : this.body(type - 3)))
        return false;
      count++;
    } while (this.take(COMMA));
    this.writer.setCount(place, count);
    return this.take(CLOSE_ARRAY);
  }

  private position(): boolean {
    if (++this.vertices > MAX_VERTICES) return false;
    return this.take(OPEN_ARRAY) && this.ordinate() && this.take(COMMA) && this.ordinate() && this.take(CLOSE_ARRAY);
  }

  private ordinate(): boolean {
    const { bytes, end } = this;
    const start = skipSpace(bytes, this.at, end);
    let at = start;
    while (at < end && bytes[at] > COMMA && bytes[at] <= 0x39) at++;
    // JSON has a digit on each side of a point.
    if (!isDigit(bytes[bytes[start] === 0x2d ? start + 1 : start]) || !isDigit(bytes[at - 1])) return false;
    if (parseNumber(bytes, start, at) === Kind.Text) return false;
    this.writer.ordinate(parsed[0]);
    this.at = at;
    return true;
  }

  private take(byte: number): boolean {
    const { bytes, end } = this;
    const at = bytes[this.at] > 0x20 ? this.at : skipSpace(bytes, this.at, end);
    if (at >= end || bytes[at] !== byte) return false;
    this.at = at + 1;
    return true;
  }

  private word(word: Buffer): boolean {
    const { bytes } = this;
    const at = skipSpace(bytes, this.at, this.end);
    for (let i = 0; i < word.length; i++) if (bytes[at + i] !== word[i]) return false;
    this.at = at + word.length;
    return true;
  }
}
