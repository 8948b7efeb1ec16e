/** The rows of a statement, from whoever answers it. */
import type { Cell, ResultColumn } from "../wire/messages.js";

export interface Rows {
  /** Null for a statement that gives none. */
  readonly columns: readonly ResultColumn[] | null;
  /** Some more rows, up to `most`. None means the end. */
  read(formats: readonly number[], most: number): Promise<Cell[][]>;
  /** What was done, once so many rows have been read to the end. */
  tag(count: number): string;
  /** Whatever reads it afterwards gets `reason`. */
  close(reason: Error): void;
}

/** A parameter as the client sent it. A type of 0 is left to the statement. */
export interface Argument {
  readonly type: number;
  readonly format: number;
  readonly bytes: Buffer | null;
}

export function done(tag: string): Rows {
  return { columns: null, read: async () => [], tag: () => tag, close() {} };
}

export function heldRows(columns: Rows["columns"], rows: Cell[][], tag: Rows["tag"]): Rows {
  return { columns, read: async (_, most) => rows.splice(0, most), tag, close() {} };
}
