/**
 * Dates and times as people write them: ISO 8601, `1/15/2015 7:05 PM`, `15.01.2015`, `Thu, 15 Jan 2015`, `January 15th, 2015`.
 * Three bare numbers can often be read in several orders, so a scan says which orders fit and the caller settles it.
 */
import { daysOf, HOUR, isDate, isTime, MINUTE, SECOND } from "../columns/calendar.js";
import { DATE_ORDERS, type DateOrder } from "../columns/schema.js";

/** A set of orders has a bit for each, by its place in `DATE_ORDERS`. */
export const ANY_ORDER = 7;

export interface Time {
  /** The day as written. */
  readonly days: number;
  /** From its start in UTC. */
  readonly micros: number;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split(" ");
const [SPACE, PLUS, COMMA, HYPHEN, POINT, SLASH, ZERO, COLON] = [0x20, 0x2b, 0x2c, 0x2d, 0x2e, 0x2f, 0x30, 0x3a];
/** A year of two digits is in this century below it, and in the last from it on, as in PostgreSQL. */
const PIVOT_YEAR = 70;

export function ordersIn(set: number): DateOrder[] {
  return DATE_ORDERS.filter((_, i) => set & (1 << i));
}

export function orderSet(order: DateOrder | undefined): number {
  return order ? 1 << DATE_ORDERS.indexOf(order) : ANY_ORDER;
}

export const ISO_DATE_BYTES = 10;

/** The number in the two bytes at `at`, or more than any part of a date can be. */
function twoDigitsAt(view: DataView, at: number): number {
  const digits = view.getUint16(at, true) ^ 0x3030;
  return (digits | (digits + 0x0606)) & 0xf0f0 ? 100 : (digits & 0xf) * 10 + (digits >> 8);
}

/** A quick test for `2024-01-31` and `2024-01-31 08:30:00`, as programs write them. It may refuse what is a date. */
export function isPlainIso(view: DataView, at: number, length: number): boolean {
  if (length !== ISO_DATE_BYTES && length !== 19 && (length !== 20 || view.getUint8(at + 19) !== 0x5a)) return false;
  if (view.getUint8(at + 4) !== HYPHEN || view.getUint8(at + 7) !== HYPHEN) return false;
  const century = twoDigitsAt(view, at);
  const year = twoDigitsAt(view, at + 2);
  if (century > 99 || year > 99 || !isDate(century * 100 + year, twoDigitsAt(view, at + 5), twoDigitsAt(view, at + 8)))
    return false;
  if (length === ISO_DATE_BYTES) return true;
  const gap = view.getUint8(at + 10);
  if ((gap !== SPACE && gap !== 0x54) || view.getUint8(at + 13) !== COLON || view.getUint8(at + 16) !== COLON)
    return false;
  return twoDigitsAt(view, at + 11) < 24 && twoDigitsAt(view, at + 14) < 60 && twoDigitsAt(view, at + 17) < 60;
}

/** Holds what it found in the text that it scanned last. It works on bytes, as it may see every cell of a column. */
export class TimeScanner {
  /** The orders in which the text is a date. One that says its own order fits them all. */
  orders = 0;
  /** The day in each of them. */
  readonly days = [0, 0, 0];
  micros = 0;
  hasTime = false;
  /** Whether the year comes first and in full, so that such texts sort as their dates do. */
  isSortable = false;
  private bytes: Uint8Array = new Uint8Array(0);
  private at = 0;
  private end = 0;
  /** Of the last number. */
  private digits = 0;

  /** False for what is no date. */
  scan(bytes: Uint8Array, start: number, end: number): boolean {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    while (this.end > start && bytes[this.end - 1] <= SPACE) this.end--;
    this.skipSpaces();
    this.orders = 0;
    this.micros = 0;
    this.isSortable = false;
    this.date();
    this.hasTime = this.at < this.end;
    if (this.orders !== 0 && this.hasTime && !this.time()) this.orders = 0;
    return this.orders !== 0;
  }

  /** The day in those of the orders that fit: undefined if none does, and NaN if they disagree. */
  dayIn(orders: number): number | undefined {
    let day: number | undefined;
    for (let i = 0; i < 3; i++) {
      if (orders & this.orders & (1 << i)) day = day === undefined || day === this.days[i] ? this.days[i] : Number.NaN;
    }
    return day;
  }

  private date(): void {
    let word = this.word();
    if (indexOfName(WEEKDAYS, word) >= 0) {
      this.gap();
      word = this.word();
    }
    if (word !== "") {
      this.gap();
      const day = this.dayNumber();
      if (this.gap()) this.settled(this.year(), indexOfName(MONTHS, word) + 1, day);
      return;
    }
    const first = this.dayNumber();
    const firstDigits = this.digits;
    const separator = this.peek();
    if (firstDigits === 0 || firstDigits === 3 || firstDigits > 6) return;
    this.gap();
    word = this.word();
    if (word === "") this.numbers(first, firstDigits, separator);
    else {
      this.gap();
      const month = indexOfName(MONTHS, word) + 1;
      if (firstDigits > 2) this.settled(first, month, this.dayNumber());
      else this.settled(this.year(), month, first);
    }
  }

  private numbers(first: number, firstDigits: number, separator: number): void {
    if (separator !== HYPHEN && separator !== SLASH && separator !== POINT) return;
    const second = this.number();
    const secondDigits = this.digits;
    if (secondDigits > 2 || !this.take(separator)) return;
    const third = this.number();
    const { digits } = this;
    if (firstDigits > 2) {
      this.isSortable = secondDigits === 2 && digits === 2;
      if (digits <= 2) this.settled(first, second, third);
      return;
    }
    // 1.2.10 is a version.
    if (digits !== 4 && (digits !== 2 || (separator === POINT && firstDigits + secondDigits < 4))) return;
    const year = fullYear(third, digits);
    this.reading(0, year, first, second);
    this.reading(1, year, second, first);
    if (digits === 2 && firstDigits + secondDigits === 4) this.reading(2, fullYear(first, 2), second, third);
  }

  private reading(order: number, year: number, month: number, day: number): void {
    if (Number.isNaN(year) || !isDate(year, month, day)) return;
    this.orders |= 1 << order;
    this.days[order] = daysOf(year, month, day);
  }

  private settled(year: number, month: number, day: number): void {
    this.reading(0, year, month, day);
    if (this.orders === 0) return;
    this.orders = ANY_ORDER;
    this.days[1] = this.days[2] = this.days[0];
  }

  private time(): boolean {
    const from = this.at;
    while (this.peek() === SPACE || this.peek() === COMMA || (this.peek() | 0x20) === 0x74) this.at++;
    if (this.at === from) return false;
    let hour = this.number();
    if (this.digits > 2) return false;
    const hasMinutes = this.take(COLON);
    const minute = hasMinutes ? this.twoDigits() : 0;
    const second = hasMinutes && this.take(COLON) ? this.twoDigits() + this.fraction() : 0;
    this.skipSpaces();
    const half = this.halfOfDay();
    if (half < 0 ? !hasMinutes : Number.isNaN(half) || hour > 12) return false;
    if (half >= 0) {
      hour = (hour % 12) + half;
      this.isSortable = false;
    }
    this.micros = hour * HOUR + minute * MINUTE + Math.round(second * SECOND) - this.zone();
    return this.at === this.end && isTime(hour, minute, second) && !Number.isNaN(this.micros);
  }

  /** The hours that AM or PM adds, or -1. */
  private halfOfDay(): number {
    const letter = this.peek() | 0x20;
    if (letter !== 0x61 && letter !== 0x70) return -1;
    this.at++;
    this.take(POINT);
    if (!this.take(0x6d) && !this.take(0x4d)) return Number.NaN;
    this.take(POINT);
    this.skipSpaces();
    return letter === 0x70 ? 12 : 0;
  }

  /** How far it is ahead of UTC, or NaN. */
  private zone(): number {
    if (this.at === this.end || this.take(0x5a)) return 0;
    const name = this.word();
    if (!["", "z", "utc", "gmt"].includes(name)) return Number.NaN;
    if (this.at === this.end) return 0;
    const sign = this.take(PLUS) ? 1 : this.take(HYPHEN) ? -1 : Number.NaN;
    const first = this.number();
    const isJoined = this.digits === 3 || this.digits === 4;
    const hours = isJoined ? Math.floor(first / 100) : first;
    const minutes = isJoined ? first % 100 : this.take(COLON) ? this.twoDigits() : 0;
    return hours > 15 || minutes > 59 ? Number.NaN : sign * (hours * HOUR + minutes * MINUTE);
  }

  private fraction(): number {
    if (!this.take(POINT)) return 0;
    const value = this.number();
    return this.digits === 0 ? 0 : value / 10 ** this.digits;
  }

  private year(): number {
    const year = this.number();
    return this.digits === 2 || this.digits === 4 ? fullYear(year, this.digits) : Number.NaN;
  }

  /** A number, with the ending of an ordinal such as `1st`. */
  private dayNumber(): number {
    const day = this.number();
    const from = this.at;
    if (this.peek() > COLON && !["st", "nd", "rd", "th"].includes(this.word())) this.at = from;
    return day;
  }

  private twoDigits(): number {
    const value = this.number();
    return this.digits === 2 ? value : Number.NaN;
  }

  /** NaN where there is no digit. */
  private number(): number {
    const { bytes, end, at: from } = this;
    let at = from;
    let value = 0;
    for (; at < end && bytes[at] >= ZERO && bytes[at] < COLON; at++) value = value * 10 + bytes[at] - ZERO;
    this.at = at;
    this.digits = at - from;
    return at === from ? Number.NaN : value;
  }

  /** In lower case. */
  private word(): string {
    let word = "";
    for (let letter = this.peek() | 0x20; letter > 0x60 && letter <= 0x7a && word.length < 10; ) {
      word += String.fromCharCode(letter);
      this.at++;
      letter = this.peek() | 0x20;
    }
    return word;
  }

  /** Passes what stands between two parts of a date. */
  private gap(): boolean {
    const from = this.at;
    if (this.peek() >= COMMA && this.peek() <= SLASH) this.at++;
    this.skipSpaces();
    return this.at > from;
  }

  private skipSpaces(): void {
    while (this.at < this.end && this.bytes[this.at] <= SPACE) this.at++;
  }

  private take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  private peek(): number {
    return this.at < this.end ? this.bytes[this.at] : 0;
  }
}

function fullYear(year: number, digits: number): number {
  return digits > 2 ? year : year + (year < PIVOT_YEAR ? 2000 : 1900);
}

/** Three letters are enough. */
function indexOfName(names: readonly string[], word: string): number {
  return word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word));
}

const scanner = new TimeScanner();
const scratch = Buffer.alloc(128);

/** Undefined for what is no date in that order. With no order, text such as `01/02/2024` is "ambiguous". */
export function parseTime(text: string, order?: DateOrder): Time | "ambiguous" | undefined {
  const trimmed = text.trim();
  const length = scratch.write(trimmed);
  if (length !== trimmed.length || !scanner.scan(scratch, 0, length)) return undefined;
  const days = scanner.dayIn(orderSet(order));
  if (days === undefined) return undefined;
  return Number.isNaN(days) ? "ambiguous" : { days, micros: scanner.micros };
}
