/** A plan with what a binder must know of it: the names of its columns, and the order of its input. */

import { type Column, type Crs, fieldsOf, mainGeometry, typeOf } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import {
  ascending,
  type Computed,
  columnsOf,
  type Expression,
  keyOf,
  passed,
  reference,
  type SortKey,
} from "../../../core/functions/expression.js";
import { convert, settled } from "../../../core/functions/typing/coerce.js";
import { grouped } from "../../../core/words.js";
import {
  type Join,
  type JoinKind,
  newColumn,
  newOrdinal,
  type Plan,
  type ScanColumn,
} from "../../plan/logical/plan.js";
import type { Table } from "../../plan/logical/table.js";
import { outputOf } from "../../plan/logical/walk.js";

const MOST_COLUMNS = 1 << 16;

export interface Rows {
  readonly plan: Plan;
  /** Columns that put the rows in the order of the input. They settle ties, so that no result depends on partitions. */
  readonly order: readonly SortKey[];
  /** That of the left-most scan, while there is one. */
  readonly ordinal: Column | null;
  /** The system of the main geometry, which outlives that column. */
  readonly crs: Crs | null;
}

export interface Relation extends Rows {
  readonly columns: readonly Column[];
  /** Columns that a method's expression may name but that are not part of the result, such as `geometry_right`. */
  readonly hidden?: readonly Column[];
  /** Columns that the last `select()` left out, which a sort may still name. */
  readonly dropped?: readonly Column[];
  /** By position, the columns that are just quoted text. UNION and INSERT may still give them another type. */
  readonly untyped?: readonly (Expression | undefined)[];
}

/** A value under a name. */
export interface Named {
  readonly name: string;
  readonly expression: Expression;
}

export function named(column: Column): Named {
  return { name: column.name, expression: reference(column) };
}

export function scanOf(table: Table): Relation {
  const shown: ScanColumn[] = fieldsOf(table.schema).map((one, field) => ({ column: newColumn(one.name, one), field }));
  if (table.rowId) shown.unshift({ column: newColumn(table.rowId, { type: "int64" }), field: "row id" });
  const columns = shown.map(({ column }) => column);
  const ordinal = newOrdinal();
  const read = [...shown, { column: ordinal, field: "ordinal" as const }];
  const crs = columns[mainGeometry(columns)]?.crs ?? table.schema.crs;
  const scan: Relation = {
    plan: { kind: "scan", table, columns: read },
    columns,
    order: [ascending(ordinal)],
    ordinal,
    crs,
  };
  if (!columns.some(({ dates }) => dates?.readAs)) return scan;
  const typed = (column: Column): Expression => convert(reference(column), column.dates?.readAs ?? column.type);
  return projected(
    scan,
    columns.map((column) => ({ name: column.name, expression: typed(column) })),
  );
}

/** The input of a SELECT with no FROM. */
export function oneRow(): Rows {
  return { plan: { kind: "values", columns: [], rows: [[]], label: "the query" }, order: [], ordinal: null, crs: null };
}

export function filtered(input: Plan, conditions: readonly Expression[]): Plan {
  return conditions.length > 0 ? { kind: "filter", input, conditions } : input;
}

export function joined(how: JoinKind, left: Plan, right: Plan, rest: Partial<Join> = {}): Join {
  return { kind: "join", how, left, right, keys: [], conditions: [], ...rest };
}

/** The columns that must pass through a projection for the rows to keep their order. */
export function orderColumns({ order, ordinal }: Rows): Column[] {
  return [...order.flatMap(({ expression }) => columnsOf(expression)), ...(ordinal ? [ordinal] : [])];
}

/** The keys, and then those of `ties` that they lack. */
export function thenBy(keys: readonly SortKey[], ties: readonly SortKey[]): SortKey[] {
  const seen = new Set<string>();
  return [...keys, ...ties].filter(({ expression }) => !seen.has(keyOf(expression)) && seen.add(keyOf(expression)));
}

/** Computes a column for each output, and passes on the order of the rows and the `kept` columns. */
export function projected(rows: Rows, outputs: readonly Named[], kept: readonly Column[] = []): Relation {
  if (outputs.length > MOST_COLUMNS)
    throw usageError(`A query has over ${grouped(MOST_COLUMNS)} columns. Select fewer.`);
  const available = new Map(outputOf(rows.plan).map((column) => [column.id, column]));
  const computed = new Map<number, Computed>();
  const columns = outputs.map(({ name, expression }): Column => {
    const own = expression.kind === "column" && !computed.has(expression.id) ? available.get(expression.id) : undefined;
    const column = own ? { id: own.id, name, ...typeOf(expression) } : newColumn(name, expression);
    computed.set(column.id, own ? passed(own) : { column, expression: settled(expression) });
    return column;
  });
  for (const { id } of [...orderColumns(rows), ...kept]) {
    const column = available.get(id);
    if (column) computed.set(id, passed(column));
  }
  const plan: Plan = { kind: "project", input: rows.plan, columns: [...computed.values()] };
  const crs = columns[mainGeometry(columns)]?.crs ?? rows.crs;
  return { plan, columns, order: rows.order, ordinal: rows.ordinal, crs };
}

/** Sorts by columns of the rows. Their new order is then the one that settles later ties. */
export function sorted<T extends Rows>(rows: T, keys: readonly SortKey[]): T {
  const order = thenBy(keys, rows.order);
  return keys.length > 0 ? { ...rows, plan: { kind: "sort", input: rows.plan, keys: order }, order } : rows;
}
