import type { Boxes } from "../../columns/geometry-vector.js";
import type { Nulls, Vector } from "../../columns/vector.js";
import { GeometryError } from "../../geometry/wkb.js";
import { BadRecord, quoted } from "../text/window.js";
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

/** Makes a vector of the values at these slots, where -1 is a null. It keeps nothing that is borrowed. */
export type Decoder = (stored: Stored, slots: Int32Array, faults: Faults, room: Room) => Vector;

/** Finds the boxes of the geometries at these slots, in the room. It gives null for what only a decoder can judge. */
export type Measurer = (stored: Stored, slots: Int32Array, room: Room) => Boxes | null;

/** The doubles of a vector that is decoded a page at a time, handed out in order so that its parts need no joining. */
export class Room {
  private all: Float64Array | null = null;
  private taken = 0;

  constructor(
    readonly rows: number,
    private readonly allocate = uncleared,
  ) {}

  /** They are not cleared. */
  take(rows: number, width: number): Float64Array {
    this.all ??= this.allocate(this.rows * width);
    const from = this.taken;
    this.taken += rows * width;
    return this.taken <= this.all.length ? this.all.subarray(from, this.taken) : uncleared(rows * width);
  }

  /** The parts as one, if they are all that was taken. */
  joined(parts: readonly (Float64Array | null)[]): Float64Array | null {
    const { all } = this;
    let length = 0;
    for (const part of parts) length += part && part.buffer === all?.buffer ? part.length : Number.NaN;
    return length === all?.length ? all : null;
  }
}

function uncleared(length: number): Float64Array {
  return new Float64Array(Buffer.allocUnsafeSlow(length * 8).buffer, 0, length);
}

let spare = uncleared(0);

/** Doubles that hold until the next are asked for, and so are likely to be in the processor's cache. */
export function reused(length: number): Float64Array {
  if (spare.length < length) spare = uncleared(length * 2);
  return spare.subarray(0, length);
}

/** The message is whole, apart from the file and the row. */
export class BadRow extends Error {}

/** Words an error that spoils one row and no other, and throws any other. */
export function faultOf(error: unknown, name: string, { asText }: ColumnType): string {
  if (error instanceof BadRow || error instanceof BadRecord) return error.message;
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
