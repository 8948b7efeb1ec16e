/** What Parquet and Arrow have in common: typed columns, cut into groups of rows, and each group's part into pages. */
import type { Crs, Field } from "../../columns/schema.js";
import type { Statistics } from "../../columns/statistics.js";
import type { CellLayout, PairLayout } from "../geometry-columns/layout.js";
import type { Stored } from "./stored.js";
import type { ColumnType } from "./types.js";
import type { Loan } from "./workspace.js";

export interface Page {
  readonly values: Stored;
  /** For each row, the position of its value, or -1 for a null. Null where each row has the value of its own number. */
  readonly slots: Int32Array | null;
  /** Whether `values` is a dictionary, and so the same object for every page that shares it. */
  readonly isDictionary: boolean;
  /** Where its values or slots may lie, if it was borrowed. */
  readonly loan?: Loan;
  /** How many of its first rows it has, if that may not be all. */
  readonly rows?: number;
}

/** One column of one group. Rows are counted from the start of the group. */
export interface Chunk {
  /** The first row of each page, and then the end of the last. It covers at least the rows that were prepared. */
  readonly borders: readonly number[];
  /** Does whatever has to be waited for, so that `page` can give these rows at once. */
  prepare(from: number, to: number): Promise<void>;
  page(index: number): Page;
  /** The same with less copying, for use at once. It has at least its first `rows` rows. */
  borrowPage?(index: number, rows: number): Page;
}

/** What a file's metadata says of a geometry column. */
export interface Declared {
  /** `wkb`, `wkt`, or a GeoArrow layout such as `multipolygon`. */
  readonly encoding: string;
  readonly crs: Crs | null;
  readonly curvedEdges: boolean;
  readonly primary: boolean;
}

/** A column, or a field of a struct. */
export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** The list, map or struct that it holds as JSON. */
  readonly shape?: Field;
  /** Those of a struct, which can each be read alone. */
  readonly fields?: readonly Column[];
  readonly declared?: Declared;
  /** The ordinates of the innermost struct or list, such as `xyz`, for a GeoArrow layout. */
  readonly dimensions?: string;
  open(group: number): Chunk;
  /** The size of its pages in a group, unpacked. */
  bytes(group: number): number;
  /** For each group, when it is read as `type`. `bytes` counts only values of variable length. */
  statistics(type: ColumnType): Statistics[];
}

export interface Group {
  readonly rows: number;
  /** Whether its later rows can be fetched without its earlier ones. */
  readonly canCut: boolean;
  /** How many pages its largest column is known to have. */
  readonly pages: number;
}

/** The columns that a geometry comes from. */
export type Place = CellLayout | PairLayout;

export interface Table {
  readonly details: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
  readonly columns: readonly Column[];
  readonly groups: readonly Group[];
  /** A box that holds every geometry of the group, if the metadata gives one. */
  extent?(group: number, place: Place, crs: Crs | null): number[] | undefined;
}
