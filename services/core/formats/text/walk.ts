/** The pass over a split that all formats with one record to a line share. */
import type { ByteSource } from "../../io/byte-source.js";
import { RecordError, type Scan } from "../contract/format.js";
import type { Walk } from "./row-sink.js";
import { BadRecord, TextWindow } from "./window.js";

/** Visits the whole records that begin before `stop`, counts their lines, and returns where the next one begins. */
export type VisitWindow = (window: TextWindow, stop: number) => number;

/** Starts at `progress.end`, which it moves along. */
export async function* walkWindows(
  source: ByteSource,
  { split, progress }: Scan,
  visit: VisitWindow,
  unit: RecordError["unit"] = "line",
): Walk {
  const end = Math.min(split.end, source.size);
  const window = new TextWindow(source, progress.end, end);
  try {
    while (progress.end < end) {
      await window.advance(progress.end - window.base);
      progress.end = window.base + visit(window, Math.min(window.bytes.length, end - window.base));
      yield;
    }
  } catch (error) {
    throw error instanceof BadRecord ? new RecordError(unit, progress.places + 1, error.message) : error;
  }
}

/** Passes a bad record to `scan.reject`, or throws. Invalid UTF-8 is a fault of the whole file, and is never skipped. */
export function rejectRecord(
  { reject, progress }: Scan,
  error: unknown,
  window: TextWindow,
  [start, end]: readonly [number, number],
  unit: RecordError["unit"] = "line",
): void {
  if (!(error instanceof BadRecord)) throw error;
  window.checkUtf8(start, end);
  if (!reject) throw error;
  const text = window.bytes.toString("utf8", start, end).replace(/\r?\n$|\r$/, "");
  reject(new RecordError(unit, progress.places + 1, error.message), text);
}
