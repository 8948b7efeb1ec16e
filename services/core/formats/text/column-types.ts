/** The types that the user gives to columns of a text file. They are never widened: a value fits, or its row is bad. */

import { parseTime, timestampOf } from "../../columns/calendar.js";
import { type Field, narrowInteger, type Value } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import { BadRecord, quoted } from "./window.js";

export type GivenType = "string" | "int64" | "double" | "boolean" | "date" | "timestamp";

interface Rule {
  readonly names: RegExp;
  readonly example: string;
  /** Undefined where the text, which is trimmed, does not fit. */
  readonly parse: (text: string) => Value | undefined;
}

export const ANY_DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const RULES: Readonly<Record<GivenType, Rule>> = {
  string: { names: /^(text|string|str|varchar|char)$/, example: "text", parse: (text) => text },
  int64: { names: /^(integer|(big|small)?int|int(4|8|32|64)|long)$/, example: "an integer like 42", parse: integer },
  double: {
    names: /^(double( precision)?|float(4|8|32|64)?|real|numeric|decimal|number)$/,
    example: "a number",
    parse: (text) => (ANY_DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined),
  },
  boolean: { names: /^bool(ean)?$/, example: "true or false", parse: truth },
  date: { names: /^date$/, example: "a date like 2024-01-31", parse: date },
  timestamp: {
    names: /^(timestamp(tz)?|datetime)$/,
    example: "a timestamp like 2024-01-31 08:30:00",
    parse: timestamp,
  },
};

function integer(text: string): Value | undefined {
  const digits = /^([+-]?\d{1,40})(\.0*)?$/.exec(text)?.[1];
  const value = digits === undefined ? undefined : BigInt(digits);
  return value !== undefined && BigInt.asIntN(64, value) === value ? narrowInteger(value) : undefined;
}

function truth(text: string): Value | undefined {
  if (/^(t|true|y|yes|on|1)$/i.test(text)) return true;
  return /^(f|false|n|no|off|0)$/i.test(text) ? false : undefined;
}

function date(text: string): Value | undefined {
  const time = parseTime(text);
  return time?.micros === 0 ? time.days : undefined;
}

function timestamp(text: string): Value | undefined {
  const time = parseTime(text);
  return time && time.days < 1e8 ? timestampOf(time.days, time.micros) : undefined;
}

/** Reads `zip=text,fare=double`. A name may hold commas and equals signs, as long as no type follows them. */
export function parseTypes(option: string): Map<string, GivenType> {
  const types = new Map<string, GivenType>();
  for (const item of option.split(/(?<==[^,=]*),/).filter((text) => text.trim() !== "")) {
    const cut = item.lastIndexOf("=");
    const word = item
      .slice(cut + 1)
      .trim()
      .toLowerCase();
    const type = (Object.keys(RULES) as GivenType[]).find((key) => RULES[key].names.test(word));
    if (cut < 1 || !type) {
      const advice = "Write NAME=TYPE, with text, integer, double, boolean, date or timestamp.";
      throw usageError(`Cannot read ${quoted(item)} in --types. ${advice}`);
    }
    types.set(item.slice(0, cut).trim(), type);
  }
  return types;
}

/** `written` is the text as the file has it, where `text` has been tidied. Blank text is null in all types but text. */
export function givenValue(name: string, type: GivenType, text: string, written = text): Value {
  if (type === "string") return text;
  const value = written.trim() === "" ? null : RULES[type].parse(text.trim());
  if (value !== undefined) return value;
  throw new BadRecord(
    `${quoted(written)} in ${quoted(name)} is not ${RULES[type].example}. Correct it, or change --types.`,
  );
}

export function withGivenTypes(fields: readonly Field[], types: ReadonlyMap<string, GivenType>): Field[] {
  return fields.map((field) => ({ ...field, type: types.get(field.name) ?? field.type }));
}
