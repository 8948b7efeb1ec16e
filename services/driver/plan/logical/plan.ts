/**
 * The logical plan: what to compute, and not yet how. SQL, the command's flags and the SDK's methods all build one.
 *
 * A node names columns by id, and their order in it means nothing. An id is made in one place, and a projection may
 * pass it on. The order of the input, which settles ties, is an ordinary column that a scan gives and binders ask for.
 */
import type { Column, Crs, Typed, Value } from "../../../core/columns/schema.js";
import { typeOf } from "../../../core/columns/schema.js";
import type { AggregateCall, Computed, Expression, SortKey, WindowCall } from "../../../core/functions/expression.js";
import type { Predicate } from "../../../core/geometry/predicate-names.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Strategy } from "../../../core/rpc/wire.js";
import type { Table } from "./table.js";

export interface ScanColumn {
  /** Its type is the field's, or the one at the end of the path, or `geometry` for a field of bytes that hold WKB. */
  readonly column: Column;
  /** A position in the table's schema, or the row's ordinal: a double that grows with its position in the table. */
  readonly field: number | "ordinal" | "row id";
  /** The names that lead to a field of a struct. Only files that were not surveyed can be read by a path. */
  readonly path?: readonly string[];
}

export interface Scan {
  readonly kind: "scan";
  /** Its splits may be only those that a filter above can match. */
  readonly table: Table;
  readonly columns: readonly ScanColumn[];
  /** How many splits the table had, if some have been dropped. */
  readonly prunedFrom?: number;
}

/** Rows that come with the plan. With no columns and one row it is a `SELECT` with no `FROM`. */
export interface Values {
  readonly kind: "values";
  readonly columns: readonly Column[];
  readonly rows: readonly (readonly Value[])[];
  readonly label: string;
}

/** One use of rows that are computed once, such as a `WITH` query's. To the nodes above, it is a leaf. */
export interface Shared {
  readonly kind: "shared";
  /** The same for every use, which all have one `definition`. It names no column from outside itself. */
  readonly id: number;
  readonly name: string;
  readonly definition: Plan;
  /** This use's own columns, and the id of each in the definition. */
  readonly columns: readonly { readonly column: Column; readonly from: number }[];
}

export interface Filter {
  readonly kind: "filter";
  readonly input: Plan;
  /** Tested in this order, each on the rows that passed those before it. */
  readonly conditions: readonly Expression[];
}

export interface Project {
  readonly kind: "project";
  readonly input: Plan;
  readonly columns: readonly Computed[];
}

/**
 * `semi` and `anti` give left rows. `mark` gives each left row with a column that says whether it has a match.
 * `single` is a left join that fails where a left row has two matches, for a scalar subquery.
 */
export type JoinKind = "inner" | "left" | "right" | "full" | "semi" | "anti" | "mark" | "single";

/** Expressions of one type, each over the columns of its side. */
export interface JoinKey {
  readonly left: Expression;
  readonly right: Expression;
  readonly nullsMatch: boolean;
}

export type SpatialTest =
  /** Read as "left PREDICATE right". */
  | { readonly kind: "predicate"; readonly predicate: Predicate }
  | { readonly kind: "boxes" }
  | {
      readonly kind: "distance";
      /** Inclusive, in metres on the sphere and otherwise in coordinate units. It may be infinite with `nearest`. */
      readonly limit: number;
      readonly sphere: boolean;
      /** Whether what is found on the sphere is then measured on the ellipsoid. */
      readonly ellipsoid?: boolean;
      readonly heights: boolean;
      /** Each left row gets its `count` nearest among the right rows that meet all else. Ties go by `order`. */
      readonly nearest?: { readonly count: number; readonly order: readonly SortKey[] };
      /** A column of the join's result for the distance, which is null in a row with no match. */
      readonly measure?: Column;
    };

/** A condition that an index can answer. A null or empty geometry matches nothing. */
export interface SpatialCondition {
  readonly left: Expression;
  readonly right: Expression;
  readonly test: SpatialTest;
  /** In words, for `EXPLAIN`. */
  readonly text: string;
  /** Whether one side is the boxes of a query, which may be as wide as they like. */
  readonly isQuery?: boolean;
}

/** A pair matches if it meets the keys, the spatial condition and the other conditions. */
export interface Join {
  readonly kind: "join";
  readonly how: JoinKind;
  readonly left: Plan;
  readonly right: Plan;
  readonly keys: readonly JoinKey[];
  readonly spatial?: SpatialCondition;
  readonly conditions: readonly Expression[];
  readonly mark?: Column;
  /** For `IN` and `ANY`: the mark is the three-valued OR of this over the matches. A rule removes it. */
  readonly test?: Expression;
  /** Whether the right side may name the left's columns. A rule removes it. */
  readonly lateral?: boolean;
  readonly strategy?: Strategy;
  readonly partitions?: number;
}

/** With no keys it gives one row, even of no input. With no calls it is `DISTINCT`. */
export interface Aggregate {
  readonly kind: "aggregate";
  readonly input: Plan;
  readonly keys: readonly Computed[];
  readonly calls: readonly AggregateCall[];
}

export interface Window {
  readonly kind: "window";
  readonly input: Plan;
  readonly partitionBy: readonly Expression[];
  readonly order: readonly SortKey[];
  /** Orders rows that tie, without keeping them from being peers. */
  readonly tieBreak: readonly SortKey[];
  readonly calls: readonly WindowCall[];
}

/** Its order lasts through the filters, projections and limits above it. With a limit it is a top-N. */
export interface Sort {
  readonly kind: "sort";
  readonly input: Plan;
  readonly keys: readonly SortKey[];
  readonly limit?: number;
}

export interface Limit {
  readonly kind: "limit";
  readonly input: Plan;
  /** It may be infinite. */
  readonly count: number;
  readonly offset: number;
}

/** `UNION ALL`. */
export interface Union {
  readonly kind: "union";
  readonly columns: readonly Column[];
  /** Each input, with its column for each of the union's. Their types are the same. */
  readonly inputs: readonly { readonly plan: Plan; readonly columns: readonly Column[] }[];
}

/** Repeats each row for the elements of some lists, side by side. A row whose lists are empty or null is dropped. */
export interface Unnest {
  readonly kind: "unnest";
  readonly input: Plan;
  /** Each element's column, and its list. */
  readonly lists: readonly Computed[];
  readonly ordinality?: Column;
}

/** Keeps the rows whose geometry meets a box that may wrap or have heights. */
export interface BoxFilter {
  readonly kind: "box-filter";
  readonly input: Plan;
  readonly geometry: Column;
  readonly boxes: readonly number[];
  readonly heights: readonly number[];
  readonly text: string;
  /** It only narrows a scan for a filter above, such as `&&`, so it keeps every row whose own box meets it, and may keep others. */
  readonly isCoarse?: boolean;
}

/** The same rows, partitioned in space. */
export interface Index {
  readonly kind: "index";
  readonly input: Plan;
  readonly geometry: Column;
  readonly options: wire.IndexOptions;
}

/** Keeps each row with some probability, by a draw from these columns. */
export interface Sample {
  readonly kind: "sample";
  readonly input: Plan;
  readonly by: readonly Column[];
  readonly fraction: number;
  readonly seed: number;
}

/** A user's function. Nothing moves across it. */
export interface Apply {
  readonly kind: "apply";
  readonly input: Plan;
  readonly apply: wire.Apply;
  /** The columns that the function sees, under the names that it knows. */
  readonly args: readonly Column[];
  readonly ordinal: Column | null;
  /** The function's columns and then an ordinal. Null for the kinds that pass on the input's rows. */
  readonly results: readonly Column[] | null;
}

export type Plan =
  | Scan
  | Values
  | Shared
  | Filter
  | Project
  | Join
  | Aggregate
  | Window
  | Sort
  | Limit
  | Union
  | Unnest
  | BoxFilter
  | Index
  | Sample
  | Apply;

/** A whole plan, and its result. */
export interface Query {
  readonly plan: Plan;
  /** Columns of the plan under the result's names, which differ. An id may come twice. */
  readonly columns: readonly Column[];
  /** A double that grows with the order of the input, where the rows have one. Stored and cached rows keep it. */
  readonly ordinal: Column | null;
  /** The system of a result that has no geometry. */
  readonly crs: Crs | null;
}

let lastId = 0;

export function newId(): number {
  lastId = (lastId % 2 ** 30) + 1;
  return lastId;
}

export function newColumn(name: string, type: Typed): Column {
  return { id: newId(), name, ...typeOf(type) };
}

export function newOrdinal(): Column {
  return newColumn("ordinal", { type: "double" });
}
