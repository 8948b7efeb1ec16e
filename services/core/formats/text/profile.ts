/**
 * Looks at the text columns of a split's rows, to learn which hold dates, and which would hold numbers or dates but for a
 * few cells. A column of ordinary text is soon let go, so it costs next to nothing.
 */
import type { Field } from "../../columns/schema.js";
import type { Block } from "../../rows/block.js";
import { isMissingMark, LONGEST_MARK } from "../../written/missing.js";
import { ANY_ORDER, ISO_DATE_BYTES, isPlainIso, ordersIn, TimeScanner } from "../../written/times.js";
import type { ScanNotes } from "../contract/format.js";
import { Kind } from "../contract/widen.js";
import { parseNumber } from "./number.js";

export interface Cell {
  readonly unit: string;
  /** Counted from 1 at the start of the split. */
  readonly place: number;
  readonly text: string;
}

/** Each text is the first of its kind, or empty. */
export interface ColumnProfile {
  name: string;
  /** A mark such as `NA`. */
  mark: string;
  /** Whether it was let go as ordinary text. */
  isText: boolean;
  numbers: number;
  /** Cells that only look like numbers, such as `007` or `1,234`. */
  nearNumbers: number;
  firstNearNumber: Cell | null;
  /** The length of the first number or near number, and whether any other has another. */
  width: number;
  widthsDiffer: boolean;
  dates: number;
  hasTime: boolean;
  /** The set of orders in which every date can be read. */
  orders: number;
  /** The first date that ruled out each order, by its place in `DATE_ORDERS`. */
  against: string[];
  /** A date that is another one in another order. */
  ambiguous: string;
  /** A date whose text does not sort as it does. */
  unsortable: string;
  others: number;
  firstOther: Cell | null;
}

/** More cells of a kind than this are not a few, and may settle what their column is. */
const ENOUGH = 100;
const ROWS_AT_ONCE = 256;
const LONGEST_VALUE = 64;
const NEAR_NUMBER = /^[+\-−]?[\d.,' ]*\d$/;

export function emptyProfile(name: string): ColumnProfile {
  const counts = { numbers: 0, nearNumbers: 0, dates: 0, others: 0, width: 0, orders: ANY_ORDER };
  const texts = { mark: "", ambiguous: "", unsortable: "", against: ["", "", ""] };
  return {
    name,
    ...counts,
    ...texts,
    isText: false,
    widthsDiffer: false,
    hasTime: false,
    firstNearNumber: null,
    firstOther: null,
  };
}

export interface Profiling {
  /** The columns to look at. */
  readonly fields: readonly Field[];
  /** Whether a column must be known to hold nothing but dates. If not, their order is enough. */
  readonly wantsAllDates: boolean;
  /** Columns that are known to be meant as dates, and so are never let go. */
  readonly dated: readonly string[];
}

export class Profiler implements ScanNotes {
  private readonly profiles = new Map<string, ColumnProfile>();
  private readonly done = new Set<string>();
  private readonly scanner = new TimeScanner();
  /** Pairs of a row and its place. */
  private readonly places: number[] = [];
  private unit = "row";
  private rows = 0;

  constructor(private readonly profiling: Profiling) {}

  missing(column: string, mark: string): void {
    this.profileOf(column).mark ||= mark;
  }

  locate(row: number, unit: string, place: number): void {
    this.unit = unit;
    this.places.push(row, place);
  }

  add(block: Block): void {
    for (const { name, type } of this.profiling.fields) {
      if (type !== "string" || this.done.has(name)) continue;
      const profile = this.profileOf(name);
      const field = block.fields.findIndex((one) => one.name === name);
      for (let from = 0; from < block.count && !this.done.has(name); from += ROWS_AT_ONCE) {
        this.addRows(profile, block, field, from, Math.min(block.count, from + ROWS_AT_ONCE));
        if (!this.profiling.dated.includes(name) && this.isSettled(profile)) this.done.add(name);
      }
    }
    this.rows += block.count;
  }

  /** Of ordinary text there is only its name to send. */
  finish(): ColumnProfile[] {
    return Array.from(this.profiles.values(), (one) =>
      one.isText ? { ...emptyProfile(one.name), isText: true } : one,
    );
  }

  /** Whether more rows could tell nothing that is wanted. */
  private isSettled(profile: ColumnProfile): boolean {
    const { numbers, nearNumbers, dates, others, unsortable, orders } = profile;
    profile.isText = others > ENOUGH && others > numbers + nearNumbers + dates;
    const hasOrder = unsortable === "" || ordersIn(orders).length < 2;
    return profile.isText || nearNumbers > ENOUGH || (dates > ENOUGH && hasOrder && !this.profiling.wantsAllDates);
  }

  private addRows(profile: ColumnProfile, block: Block, field: number, from: number, to: number): void {
    const { view } = block;
    for (let row = from; row < to; row++) {
      if (block.isNull(row, field)) continue;
      const length = block.length(row, field);
      if (isPlainIso(view, block.start(row, field), length)) {
        profile.dates++;
        profile.hasTime ||= length > ISO_DATE_BYTES;
      } else this.addCell(profile, block, row, field);
    }
  }

  private addCell(profile: ColumnProfile, block: Block, row: number, field: number): void {
    const { bytes } = block;
    let start = block.start(row, field);
    let end = start + block.length(row, field);
    while (start < end && bytes[start] <= 0x20) start++;
    while (start < end && bytes[end - 1] <= 0x20) end--;
    if (start === end) return;
    if (end - start <= LONGEST_VALUE && this.scanner.scan(bytes, start, end)) {
      this.addDate(profile, bytes, start, end);
      return;
    }
    const isNumber = parseNumber(bytes, start, end) !== Kind.Text;
    const text = isNumber ? "" : bytes.toString("utf8", start, Math.min(end, start + LONGEST_VALUE));
    if (end - start <= LONGEST_MARK && isMissingMark(text)) profile.mark ||= text;
    else if (isNumber || NEAR_NUMBER.test(text)) {
      profile.width ||= end - start;
      profile.widthsDiffer ||= profile.width !== end - start;
      if (isNumber) profile.numbers++;
      else profile.nearNumbers++;
      if (!isNumber) profile.firstNearNumber ??= this.cellAt(row, text);
    } else {
      profile.others++;
      profile.firstOther ??= this.cellAt(row, text);
    }
  }

  private addDate(profile: ColumnProfile, bytes: Buffer, start: number, end: number): void {
    const { scanner } = this;
    const lost = profile.orders & ~scanner.orders;
    profile.dates++;
    profile.hasTime ||= scanner.hasTime;
    profile.orders &= scanner.orders;
    if (scanner.isSortable) return;
    for (let i = 0; lost >> i > 0; i++) if (lost & (1 << i)) profile.against[i] = bytes.toString("utf8", start, end);
    profile.unsortable ||= bytes.toString("utf8", start, end);
    if (!profile.ambiguous && Number.isNaN(scanner.dayIn(ANY_ORDER)))
      profile.ambiguous = bytes.toString("utf8", start, end);
  }

  private cellAt(inBlock: number, text: string): Cell {
    const { places } = this;
    const row = this.rows + inBlock;
    let at = places.length - 2;
    while (at > 0 && places[at] > row) at -= 2;
    return { unit: this.unit, place: at < 0 ? row + 1 : places[at + 1] + row - places[at], text };
  }

  private profileOf(name: string): ColumnProfile {
    const profile = this.profiles.get(name) ?? emptyProfile(name);
    this.profiles.set(name, profile);
    return profile;
  }
}
