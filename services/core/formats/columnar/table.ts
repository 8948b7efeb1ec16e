/** What Parquet and Arrow have in common: typed columns, cut into groups of rows that can be fetched on their own. */
import type { Crs } from "../../columns/schema.js";
import type { ColumnType } from "./types.js";
import type { Cell } from "./values.js";

/** Gives the next row's cell on each call. */
export type Cursor = () => Cell;

/** What a file's metadata says of a geometry column. */
export interface Declared {
  /** `wkb`, `wkt`, or a GeoArrow layout such as `multipolygon`. */
  readonly encoding: string;
  readonly crs: Crs | null;
  readonly curvedEdges: boolean;
  readonly primary: boolean;
}

export interface Column extends ColumnType {
  readonly name: string;
  readonly declared?: Declared;
  /** The ordinates of the innermost struct or list, such as `xyz`, for a GeoArrow layout. */
  readonly dimensions?: string;
}

export interface Group {
  readonly rows: number;
  /** The size of its values, unpacked. */
  readonly bytes: number;
}

/** The columns that the geometry comes from. */
export type Place =
  | { readonly kind: "cell"; readonly column: number }
  | { readonly kind: "pair"; readonly x: number; readonly y: number; readonly z?: number };

export interface Table {
  readonly details: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
  readonly columns: readonly Column[];
  readonly groups: readonly Group[];
  /** Fetches one column of one group. */
  open(group: number, column: number): Promise<Cursor>;
  /** Fetches as little as will give the first rows of a group's column. */
  head(group: number, column: number): Promise<{ rows: number; next: Cursor }>;
  /** A box that holds every geometry of the group, if the metadata gives one. */
  extent?(group: number, place: Place, crs: Crs | null): number[] | undefined;
}
