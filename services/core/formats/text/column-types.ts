/** What the user says of columns: their types, the order of their dates, and which texts are null. */

import { timestampOf } from "../../columns/calendar.js";
import { DATE_ORDERS, type DateOrder, type Field, GEOMETRY, narrowInteger, type Value } from "../../columns/schema.js";
import { GeoshardError, usageError } from "../../errors.js";
import { warn } from "../../warnings.js";
import { isMissingMark } from "../../written/missing.js";
import { parseTime, type Time } from "../../written/times.js";
import type { ReadOptions } from "../contract/format.js";
import { columnNamed, findColumn, looseName } from "./names.js";
import { BadRecord, quoted } from "./window.js";

export type GivenType = "string" | "int64" | "double" | "boolean" | "date" | "timestamp";

/** A type from `--types`. It is never widened: a value fits, or its row is bad. */
export interface Given {
  readonly type: GivenType;
  /** `written` is the text as the file has it, where `text` has been tidied. Blank text is null in all types but text. */
  read(text: string, written?: string): Value;
}

/** A date such as `01/02/2024` was to be read with no order. It is no fault of one row, and the rest may settle it. */
export class AmbiguousDate extends GeoshardError {
  constructor(message: string) {
    super("bad-input", message);
  }
}

interface Rule {
  readonly names: RegExp;
  readonly example: string;
  /** Undefined where the text, which is trimmed, does not fit. */
  readonly parse: (text: string, timeOf: (text: string) => Time | undefined) => Value | undefined;
}

export const ANY_DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** The topic of the one warning that a job gives of marks such as `NA`. */
export const MISSING = "missing values";

const RULES: Readonly<Record<GivenType, Rule>> = {
  string: { names: /^(text|string|str|varchar|char)$/, example: "text", parse: (text) => text },
  int64: { names: /^(integer|(big|small)?int|int(4|8|32|64)|long)$/, example: "an integer like 42", parse: integer },
  double: {
    names: /^(double( precision)?|float(4|8|32|64)?|real|numeric|decimal|number)$/,
    example: "a number",
    parse: (text) => (ANY_DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined),
  },
  boolean: { names: /^bool(ean)?$/, example: "true or false", parse: truth },
  date: { names: /^date$/, example: "a date like 2024-01-31", parse: (text, timeOf) => date(timeOf(text)) },
  timestamp: {
    names: /^(timestamp(tz)?|datetime)$/,
    example: "a timestamp like 2024-01-31 08:30:00",
    parse: (text, timeOf) => timestamp(timeOf(text)),
  },
};

export function isGivenType(type: string): type is GivenType {
  return Object.hasOwn(RULES, type);
}

function integer(text: string): Value | undefined {
  const digits = /^([+-]?\d{1,40})(\.0*)?$/.exec(text)?.[1];
  const value = digits === undefined ? undefined : BigInt(digits);
  return value !== undefined && BigInt.asIntN(64, value) === value ? narrowInteger(value) : undefined;
}

function truth(text: string): Value | undefined {
  if (/^(t|true|y|yes|on|1)$/i.test(text)) return true;
  return /^(f|false|n|no|off|0)$/i.test(text) ? false : undefined;
}

function date(time: Time | undefined): Value | undefined {
  return time?.micros === 0 ? time.days : undefined;
}

function timestamp(time: Time | undefined): Value | undefined {
  return time && time.days < 1e8 ? timestampOf(time.days, time.micros) : undefined;
}

/** Splits `a=1,b=2`. A name may hold commas and equals signs, as long as no value follows them. */
function namedWords(option: string): { item: string; name: string; word: string }[] {
  return option
    .split(/(?<==[^,=]*),/)
    .filter((item) => item.trim() !== "")
    .map((item) => {
      const cut = item.lastIndexOf("=");
      const word = item.slice(cut + 1).trim();
      return { item, name: item.slice(0, Math.max(0, cut)).trim(), word: word.toLowerCase() };
    });
}

/** Reads `zip=text,fare=double`. */
export function parseTypes(option: string): Map<string, GivenType> {
  return new Map(
    namedWords(option).map(({ item, name, word }) => {
      const type = Object.keys(RULES)
        .filter(isGivenType)
        .find((key) => RULES[key].names.test(word));
      if (name && type) return [name, type];
      const advice = "Write NAME=TYPE, with text, integer, double, boolean, date or timestamp.";
      throw usageError(`Cannot read ${quoted(item)} in --types. ${advice}`);
    }),
  );
}

export function typesText(types: Iterable<readonly [string, GivenType]>): string {
  return Array.from(types, ([name, type]) => `${name}=${type}`).join();
}

/** Reads `dmy`, which is for every column, or `born=dmy,seen=mdy`. */
export function parseDateOrder(option = ""): (column: string) => DateOrder | undefined {
  const orders = new Map(
    namedWords(option).map(({ item, name, word }) => {
      const order = DATE_ORDERS.find((known) => known === word);
      if (order) return [looseName(name), order];
      throw usageError(
        `Cannot read ${quoted(item)} in --date-order. Give mdy, dmy or ymd, or NAME=ORDER for each column.`,
      );
    }),
  );
  return (column) => orders.get(looseName(column)) ?? orders.get("");
}

/** The texts of `--null`, or undefined if there are none. */
export function parseNulls(option = ""): ReadonlySet<string> | undefined {
  const texts = option.split(",").map((text) => text.trim());
  return texts.some(Boolean) ? new Set(texts.filter(Boolean)) : undefined;
}

export function missingWarning(file: string, column: string, mark: string): string {
  const advice = `Name such marks with --null, or keep them with --types ${quoted(`${column}=text`)}.`;
  return `${file}: ${quoted(mark)} in ${quoted(column)} was read as null. ${advice}`;
}

export function ambiguityText(file: string, column: string, example: string): string {
  const advice = "Give --date-order mdy for the month first, or dmy for the day first.";
  return `${file}: nothing in ${quoted(column)} shows how to read ${quoted(example)}. ${advice}`;
}

export function given(file: string, column: string, type: GivenType, order?: DateOrder): Given {
  if (type === "string") return { type, read: (text) => text };
  const { parse, example } = RULES[type];
  const inOrder = order && (type === "date" || type === "timestamp") ? `, or one in the order ${order}` : "";
  function timeOf(text: string): Time | undefined {
    const time = parseTime(text, order);
    if (time === "ambiguous") throw new AmbiguousDate(ambiguityText(file, column, text));
    return time;
  }
  return {
    type,
    read(text, written = text) {
      const trimmed = written.trim();
      const value = trimmed === "" ? null : parse(text.trim(), timeOf);
      if (value !== undefined) return value;
      if (!isMissingMark(trimmed)) {
        const fault = `${quoted(written)} in ${quoted(column)} is not ${example}${inOrder}`;
        throw new BadRecord(`${fault}. Correct it, or change --types.`);
      }
      warn(MISSING, missingWarning(file, column, trimmed));
      return null;
    },
  };
}

/**
 * By the name of each column that has one. `titles` are what the file calls the columns. Types that are shared with
 * other inputs may name columns that this one lacks, which adds to `warnings`.
 */
export function givenTypes(
  file: string,
  options: ReadOptions,
  names: readonly string[],
  warnings: string[],
  titles = names,
): Map<string, Given> {
  const orderOf = parseDateOrder(options.dateOrder);
  const types = new Map<string, Given>();
  for (const [title, type] of parseTypes(options.types)) {
    if (options.shared?.includes("types") && !names.includes(title) && findColumn(titles, title) < 0) {
      warnings.push(`${file} has no column ${quoted(title)}, so --types does not change it.`);
      continue;
    }
    const name = names.includes(title) ? title : names[columnNamed(file, titles, title, "--types")];
    if (name === GEOMETRY) throw usageError(`${file}: the geometry cannot be given a type. Take it out of --types.`);
    types.set(name, given(file, name, type, orderOf(name) ?? orderOf(title)));
  }
  return types;
}

export function withGivenTypes(fields: readonly Field[], types: ReadonlyMap<string, Given>): Field[] {
  return fields.map((field) => ({ ...field, type: types.get(field.name)?.type ?? field.type }));
}
