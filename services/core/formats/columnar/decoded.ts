import type { Nulls, Vector } from "../../columns/vector.js";
import { GeometryError } from "../../geometry/wkb.js";
import { quoted } from "../text/window.js";
import type { Stored } from "./stored.js";
import { BadCell, type ColumnType } from "./types.js";

/**
 * Why some values of a vector could not be read, by their positions. A fault is an error only once its row is asked
 * for, so a page or a dictionary can be decoded whole although a filter has dropped its bad rows.
 */
export type Faults = Map<number, string>;

export interface Decoded {
  readonly vector: Vector;
  readonly faults: Faults;
}

/** Makes a vector of the values at these slots, where -1 is a null. */
export type Decoder = (stored: Stored, slots: Int32Array, faults: Faults) => Vector;

/** The message is whole, apart from the file and the row. */
export class BadRow extends Error {}

/** Words an error that spoils one row and no other, and throws any other. */
export function faultOf(error: unknown, name: string, { asText }: ColumnType): string {
  if (error instanceof BadRow) return error.message;
  if (error instanceof GeometryError) return `bad geometry in ${quoted(name)}: ${error.message}.`;
  if (!(error instanceof BadCell)) throw error;
  const advice = asText ? ` Keep it whole with --types ${quoted(`${name}=text`)}.` : "";
  return `the value in ${quoted(name)} ${error.message}${advice}`;
}

export function nullsAt(slots: Int32Array): Nulls {
  let signs = 0;
  for (let i = 0; i < slots.length; i++) signs |= slots[i];
  if (signs >= 0) return null;
  const nulls = new Uint8Array(slots.length);
  for (let i = 0; i < slots.length; i++) nulls[i] = slots[i] >>> 31;
  return nulls;
}

export function pickDecoded(decoded: Decoded, rows: Int32Array | null): Decoded {
  if (rows === null) return decoded;
  const faults: Faults = new Map();
  for (let i = 0; decoded.faults.size > 0 && i < rows.length; i++) {
    const fault = decoded.faults.get(rows[i]);
    if (fault) faults.set(i, fault);
  }
  return { vector: decoded.vector.take(rows), faults };
}
