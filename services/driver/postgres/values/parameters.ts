/** A client's arguments as the parameters of a job. */
import { intervalText } from "../../../core/columns/interval.js";
import type { FieldType } from "../../../core/columns/schema.js";
import { valueText } from "../../../core/columns/text.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { fieldTypes } from "../../../core/rpc/wire.js";
import { PgError, unsupported } from "../wire/errors.js";
import { TEXT } from "../wire/messages.js";
import { Fields, textOf } from "../wire/reader.js";
import type { Argument } from "./rows.js";
import { arrayText, EPOCH_DAYS, EPOCH_MICROS, GEOGRAPHY, GEOMETRY, SCALARS } from "./types.js";

const NUMERIC = 1700;
const SMALLINT_ARRAY = 1005;
const VARCHAR_ARRAY = 1015;

/** The type that a value keeps, if it does not take that of its place, and how its binary format reads as text. */
type Reading = readonly [FieldType | null, (fields: Fields) => string];

const asText = (fields: Fields): string => textOf(fields.bytes());
const asHex = (fields: Fields): string => fields.bytes().toString("hex");
const asTimestamp: Reading = [
  "timestamp",
  (fields) => valueText(fields.bytes(8).readBigInt64BE() + EPOCH_MICROS, "timestamp"),
];

const READINGS = new Map<number, Reading>([
  ...[0, 19, 25, 705, 1042, 1043].map((oid): [number, Reading] => [oid, [null, asText]]),
  [16, ["boolean", (fields) => String(fields.letter() !== "\0")]],
  [17, ["bytes", (fields) => `\\x${asHex(fields)}`]],
  [20, ["int64", (fields) => String(fields.bytes(8).readBigInt64BE())]],
  [21, ["int32", (fields) => String(fields.bytes(2).readInt16BE())]],
  [23, ["int32", (fields) => String(fields.int32())]],
  [114, ["json", asText]],
  [700, ["float", (fields) => String(fields.bytes(4).readFloatBE())]],
  [701, ["double", (fields) => String(fields.bytes(8).readDoubleBE())]],
  [1082, ["date", (fields) => valueText(fields.int32() + EPOCH_DAYS, "date")]],
  [1114, asTimestamp],
  [1184, asTimestamp],
  [
    1186,
    [
      "interval",
      (fields) =>
        intervalText({
          micros: Number(fields.bytes(8).readBigInt64BE()),
          days: fields.int32(),
          months: fields.int32(),
        }),
    ],
  ],
  [NUMERIC, ["double", numericText]],
  [3802, ["json", (fields) => asText(fields).slice(1)]],
  [GEOMETRY.oid, [null, asHex]],
  [GEOGRAPHY.oid, [null, asHex]],
  ...[SMALLINT_ARRAY, VARCHAR_ARRAY, ...Object.values(SCALARS).map(({ arrayOid }) => arrayOid)].map(
    (oid): [number, Reading] => [oid, [null, listText]],
  ),
]);

/** Digits in base 10,000, of which the first has the weight. */
function numericText(fields: Fields): string {
  const [count, weight, sign] = [fields.uint16(), fields.bytes(2).readInt16BE(), fields.uint16(), fields.uint16()];
  const digits = Array.from({ length: count }, () => String(fields.uint16()).padStart(4, "0")).join("");
  if (sign >= 0xc000) return sign === 0xc000 ? "NaN" : sign === 0xd000 ? "Infinity" : "-Infinity";
  return `${sign ? "-" : ""}0.${digits}0e${(weight + 1) * 4}`;
}

function listText(fields: Fields): string {
  const [dimensions, , element] = [fields.int32(), fields.int32(), fields.int32()];
  if (dimensions > 1 || READINGS.get(element)?.[1] === listText)
    throw unsupported("A list of lists is not supported as a parameter.");
  const [length] = dimensions === 1 ? [fields.int32(), fields.int32()] : [0];
  const members: (string | null)[] = [];
  while (members.length < length) {
    const bytes = fields.value();
    members.push(bytes && binaryText(element, bytes));
  }
  return arrayText(members);
}

function binaryText(type: number, bytes: Buffer): string {
  const [, read] = READINGS.get(type) ?? [];
  if (!read) throw unsupported(`A binary parameter of type ${type} is not supported. Send it as text.`);
  const fields = new Fields(bytes);
  const text = read(fields);
  fields.end();
  return text;
}

export function parameterOf({ type, format, bytes }: Argument, position: number): wire.ParameterInit {
  const kept = READINGS.get(type)?.[0];
  try {
    const text = bytes && (format === TEXT ? textOf(bytes) : binaryText(type, bytes));
    if (type === NUMERIC && /^-?\d{1,18}$/.test(text ?? "")) return { value: { integer: text ?? 0 } };
    return { value: text === null ? {} : { text }, ...(kept && { type: fieldTypes.encode(kept) }) };
  } catch (error) {
    if (!(error instanceof PgError) || error.state !== "08P01") throw error;
    throw new PgError("22P03", `The parameter $${position + 1} is not in the binary format of its type.`);
  }
}
