/** Single values of the formats of typed rows. */
import { isUtf8 } from "node:buffer";
import { DAY, dayOf, timeOfDay } from "../../columns/calendar.js";
import type { FieldType, Value } from "../../columns/schema.js";
import { MAX_CELL_BYTES, MAX_VERTICES } from "../contract/limits.js";

/** A record holds at most a geometry of the most vertices, with Z and M, and a cell of the greatest size. */
export const MAX_FEATURE_BYTES: number = MAX_VERTICES * 32 + MAX_CELL_BYTES;

/** Spoils one row and no other. The message is the cause alone. */
export class BadValue extends Error {}

export function utf8Text(bytes: Buffer, start = 0, end = bytes.length): string {
  if (end - start > MAX_CELL_BYTES) throw new BadValue(`a value is longer than the limit of ${MAX_CELL_BYTES} bytes`);
  const text = bytes.toString("utf8", start, end);
  if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end))) throw new BadValue("a text is not valid UTF-8");
  return text;
}

/** ISO 8601 in UTC. */
export function timeText(type: "date" | "timestamp", value: number | bigint): string {
  const day = new Date(((type === "date" ? Number(value) : dayOf(value)) * DAY) / 1000);
  if (Number.isNaN(day.getTime())) throw new BadValue("a date is out of range");
  const date = day.toISOString().slice(0, -14);
  if (type === "date") return date;
  const micros = timeOfDay(value);
  const fraction = `.${String(micros % 1e6).padStart(6, "0")}`.replace(/\.?(000)+$/, "");
  return `${date}T${new Date(Math.floor(micros / 1000)).toISOString().slice(11, 19)}${fraction}Z`;
}

export function textOf(type: FieldType, value: NonNullable<Value>): string {
  if (typeof value === "object") return Buffer.from(value).toString("hex");
  const isTime = type === "date" || type === "timestamp";
  return isTime && (typeof value === "number" || typeof value === "bigint") ? timeText(type, value) : String(value);
}
