/** What a survey makes of whole columns of text: which hold dates and in what order, and which cells kept one from being numbers. */
import { DATE_ORDERS, type DateOrder, type Field, type WrittenDates } from "../../core/columns/schema.js";
import {
  ambiguityText,
  MISSING,
  missingWarning,
  parseDateOrder,
  parseTypes,
} from "../../core/formats/text/column-types.js";
import { looseName } from "../../core/formats/text/names.js";
import { type ColumnProfile, emptyProfile } from "../../core/formats/text/profile.js";
import { quoted } from "../../core/formats/text/window.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Warn } from "../../core/warnings.js";
import { orderSet, ordersIn } from "../../core/written/times.js";

/** Of a whole table. Each cell's unit starts with its file's name, and its place counts from the top of that. */
export type TableProfile = ColumnProfile & { readonly file: string };

interface Surveyed {
  readonly scan: wire.FileScan;
  readonly found: wire.SurveyResult;
}

export function tableProfiles(parts: readonly Surveyed[]): Map<string, TableProfile> {
  const profiles = new Map<string, TableProfile>();
  let before = 0;
  for (const [i, { scan, found }] of parts.entries()) {
    const file = scan.file?.name ?? "";
    before = parts[i - 1]?.scan.file === scan.file ? before + parts[i - 1].found.places : 0;
    for (const own of found.profiles) {
      const all = profiles.get(own.name) ?? { ...emptyProfile(own.name), file };
      const placed = (cell: ColumnProfile["firstOther"]): ColumnProfile["firstOther"] =>
        cell && { ...cell, unit: `${file} ${cell.unit}`, place: before + cell.place };
      profiles.set(own.name, {
        name: own.name,
        file: own.mark && !all.mark ? file : all.file,
        mark: all.mark || own.mark,
        isText: all.isText || own.isText,
        numbers: all.numbers + own.numbers,
        nearNumbers: all.nearNumbers + own.nearNumbers,
        firstNearNumber: all.firstNearNumber ?? placed(own.firstNearNumber),
        width: all.width || own.width,
        widthsDiffer: all.widthsDiffer || own.widthsDiffer || (all.width * own.width > 0 && all.width !== own.width),
        dates: all.dates + own.dates,
        hasTime: all.hasTime || own.hasTime,
        orders: all.orders & own.orders,
        against: all.against.map((text, order) => text || own.against[order]),
        ambiguous: all.ambiguous || own.ambiguous,
        unsortable: all.unsortable || own.unsortable,
        others: all.others + own.others,
        firstOther: all.firstOther ?? placed(own.firstOther),
      });
    }
  }
  return profiles;
}

/** The order of a column's dates, or why it has none. */
export function orderOf(profile: TableProfile, given?: DateOrder): { order?: DateOrder; doubt?: string } {
  const { file, name, against, ambiguous } = profile;
  const orders = ordersIn(profile.orders & orderSet(given));
  if (orders.length === 1 || (orders.length > 1 && !ambiguous)) return { order: orders[0] };
  if (orders.length > 1) return { doubt: ambiguityText(file, name, ambiguous) };
  if (given)
    return {
      doubt: `${file}: ${quoted(against[DATE_ORDERS.indexOf(given)])} in ${quoted(name)} is no date in the order ${given} of --date-order.`,
    };
  return {
    doubt: `${file}: ${quoted(name)} has both ${quoted(against[0])} and ${quoted(against[1])}, whose orders differ. Correct them, or give --date-order with --types.`,
  };
}

export interface Settling {
  readonly options: wire.ReadOptions;
  /** Whether columns of dates become dates, or stay text that knows its order. */
  readonly readsDates: boolean;
  /** Those that the readers gave. */
  readonly warnings: readonly string[];
  readonly warn: Warn;
}

/** Marks the columns that hold dates, and warns of what the user would not expect. */
export function settleText(
  fields: readonly Field[],
  profiles: ReadonlyMap<string, TableProfile>,
  settling: Settling,
): Field[] {
  const { options, warn } = settling;
  const typed = new Set(Array.from(parseTypes(options.types).keys(), looseName));
  return fields.map((field) => {
    const profile = profiles.get(field.name);
    if (!profile) return field;
    const isTyped = typed.has(looseName(field.name));
    const dates =
      field.type === "string" && !profile.isText
        ? datesOf(profile, { ...settling, readsDates: settling.readsDates && !isTyped })
        : undefined;
    if (profile.mark && (field.type !== "string" || dates?.readAs))
      warn(MISSING, missingWarning(profile.file, field.name, profile.mark));
    if (field.type === "string" && !profile.isText && !isTyped) warnOfOddCell(profile, settling);
    return dates ? { ...field, dates } : field;
  });
}

function datesOf(profile: TableProfile, { options, readsDates, warn }: Settling): WrittenDates | undefined {
  const { name, dates, numbers, nearNumbers, others, hasTime, unsortable } = profile;
  if (dates === 0 || numbers + nearNumbers + others > 0) return undefined;
  const { order, doubt } = orderOf(profile, parseDateOrder(options.dateOrder)(name));
  if (doubt && (readsDates || options.dateOrder)) warn(`order of ${name}`, `${doubt} Until then the column is text.`);
  if (!unsortable && !readsDates) return undefined;
  return { order, unsortable, ...(order && readsDates && { readAs: hasTime ? "timestamp" : "date" }) };
}

function warnOfOddCell(profile: TableProfile, { readsDates, warnings, warn }: Settling): void {
  const { name, numbers, nearNumbers, dates, others, widthsDiffer } = profile;
  const isNumeric = numbers + nearNumbers > dates;
  // Codes of one length, such as ZIP codes, are meant as text and sort as they should.
  const cell = profile.firstOther ?? (widthsDiffer && nearNumbers * 2 <= numbers ? profile.firstNearNumber : null);
  const usual = isNumeric ? numbers + (profile.firstOther ? nearNumbers : 0) : readsDates ? dates : 0;
  if (!cell || usual === 0 || others * 2 > usual || warnings.some((text) => text.includes(` in ${quoted(name)} `)))
    return;
  const [kind, type] = isNumeric ? ["number", "double"] : ["date", "timestamp"];
  const advice = profile.firstOther
    ? `If it means no value, give --null ${quoted(cell.text)}.`
    : `To read it as one, give --types ${quoted(`${name}=${type}`)}.`;
  warn(
    `odd cell in ${name}`,
    `${cell.unit} ${cell.place}: ${quoted(cell.text)} is not a plain ${kind}, so the column ${quoted(name)} is text. ${advice}`,
  );
}
