/**
 * The parts of a query's expressions that are nodes of the plan: subqueries, aggregates, window functions and unnests.
 * An expression holds a column in their place. Each node is put into the plan when its column is first needed.
 */
import type { Column } from "../../../core/columns/schema.js";
import {
  type AggregateCall,
  ascending,
  type Computed,
  columnsOf,
  type Expression,
  keyOf,
  type SortKey,
  type WindowCall,
} from "../../../core/functions/expression.js";
import { elementOf } from "../../../core/functions/typing/types.js";
import { type Join, newColumn, type Plan } from "../../plan/logical/plan.js";
import { mapExpressions } from "../../plan/logical/walk.js";
import { isCorrelated, mapCorrelated, outerColumnsOf } from "../context/correlation.js";
import { joined, type Rows, thenBy } from "../context/relation.js";

export type Subquery = Pick<Join, "how" | "right" | "mark" | "test" | "strategy">;

export interface WindowUse {
  readonly partitionBy: readonly Expression[];
  readonly order: readonly SortKey[];
  readonly call: WindowCall;
}

export interface AggregateUse {
  readonly call: AggregateCall;
  /** Whether the order of the input must follow the call's own. */
  readonly isOrdered: boolean;
}

/** `grouping(a, b)`. */
export interface GroupingUse {
  readonly column: Column;
  readonly args: readonly Expression[];
  readonly location: number | undefined;
}

const sortKeysKey = (keys: readonly SortKey[]): unknown[] =>
  keys.map(({ expression, descending, nullsFirst }) => [keyOf(expression), descending, nullsFirst]);

const callKey = (call: AggregateCall): unknown[] => [
  call.function,
  call.args.map(keyOf),
  call.distinct,
  call.filter && keyOf(call.filter),
  sortKeysKey(call.order),
];

const windowKey = ({ partitionBy, order }: WindowUse): string =>
  JSON.stringify([partitionBy.map(keyOf), sortKeysKey(order)]);

export function expressionsOf({ args, filter, order }: AggregateCall): Expression[] {
  return [...args, ...(filter ? [filter] : []), ...order.map(({ expression }) => expression)];
}

export class Deferred {
  readonly aggregates: AggregateUse[] = [];
  readonly groupings: GroupingUse[] = [];
  /** Where a column was first named. */
  readonly locations = new Map<number, number>();
  /** By the id of each column that it gives, what is not yet in the plan. */
  private readonly subqueries = new Map<number, Subquery>();
  private readonly windows = new Map<number, WindowUse>();
  private readonly unnests = new Map<number, Computed>();
  /** The column of each call, so that one that is written twice is computed once. */
  private readonly results = new Map<string, Column>();
  /** After a grouping, turns an expression over the rows into one over the groups. */
  private rewrite = (expression: Expression): Expression => expression;

  private once(key: unknown, column: Column, add: () => void): Column {
    const text = JSON.stringify(key);
    const known = this.results.get(text);
    if (known) return known;
    this.results.set(text, column);
    add();
    return column;
  }

  addSubquery(subquery: Subquery, columns: readonly Column[]): void {
    for (const { id } of columns) this.subqueries.set(id, subquery);
  }

  addAggregate(use: AggregateUse): Column {
    return this.once(callKey(use.call), use.call.result, () => this.aggregates.push(use));
  }

  addGrouping(use: GroupingUse): Column {
    return this.once(["grouping", use.args.map(keyOf)], use.column, () => this.groupings.push(use));
  }

  addWindow(use: WindowUse): Column {
    const { result, unit, start, end, exclude } = use.call;
    const frame = [unit, exclude, [start, end].map(({ side, offset }) => [side, offset && keyOf(offset)])];
    return this.once([callKey(use.call), windowKey(use), frame], result, () => this.windows.set(result.id, use));
  }

  addUnnest(name: string, list: Expression): Column {
    const column = newColumn(name, elementOf(list));
    return this.once(keyOf(list), column, () => this.unnests.set(column.id, { column, expression: list }));
  }

  /** The columns that an expression needs, itself or through nodes that are not yet in the plan. */
  columnsBehind(expressions: readonly Expression[]): Column[] {
    const found = new Map<number, Column>();
    const visit = (column: Column): void => {
      if (found.has(column.id)) return;
      found.set(column.id, column);
      for (const input of this.inputsOf(column.id)) visit(input);
    };
    for (const expression of expressions) for (const column of columnsOf(expression)) visit(column);
    return [...found.values()];
  }

  private inputsOf(id: number): readonly Column[] {
    const [subquery, window, unnest] = [this.subqueries.get(id), this.windows.get(id), this.unnests.get(id)];
    if (subquery) return [...outerColumnsOf(subquery.right), ...(subquery.test ? columnsOf(subquery.test) : [])];
    if (unnest) return columnsOf(unnest.expression);
    if (!window) return [];
    const keys = [...window.partitionBy, ...window.order.map(({ expression }) => expression)];
    return [...keys, ...expressionsOf(window.call)].flatMap(columnsOf);
  }

  isSubquery({ id }: Column): boolean {
    return this.subqueries.has(id);
  }

  /** Whether the column is computed only after HAVING. */
  comesLast({ id }: Column): boolean {
    return this.windows.has(id) || this.unnests.has(id);
  }

  /** What the column stands for, if that cannot be computed before a grouping. */
  afterGrouping({ id }: Column): string | undefined {
    if (this.windows.has(id)) return "a window function";
    const isAggregate = this.aggregates.some(({ call }) => call.result.id === id);
    return isAggregate || this.groupings.some(({ column }) => column.id === id) ? "an aggregate" : undefined;
  }

  /** From here on, nodes are put above a grouping. */
  regroup(rewrite: (expression: Expression) => Expression): void {
    this.rewrite = rewrite;
  }

  /** The rows with every column that the expressions need. */
  provide(input: Rows, expressions: readonly Expression[]): Rows {
    let rows = input;
    const needed = this.columnsBehind(expressions);
    const waits = ({ id }: Column): boolean => this.subqueries.has(id) || this.windows.has(id) || this.unnests.has(id);
    for (let left = needed.filter(waits); left.length > 0; left = left.filter(waits)) {
      const ready = left.filter(({ id }) => !this.inputsOf(id).some(waits));
      const subqueries = take(this.subqueries, ready);
      // Unnests come last and together, as they multiply the rows and run side by side.
      const windows = subqueries.length > 0 ? [] : take(this.windows, ready);
      const lists = subqueries.length + windows.length > 0 ? [] : take(this.unnests, ready);
      for (const subquery of new Set(subqueries)) rows = { ...rows, plan: this.join(rows.plan, subquery) };
      for (const key of new Set(windows.map(windowKey))) {
        const alike = windows.filter((use) => windowKey(use) === key);
        rows = { ...rows, plan: this.window(rows, alike) };
      }
      if (lists.length > 0) rows = this.unnest(rows, lists);
    }
    return rows;
  }

  private join(left: Plan, subquery: Subquery): Plan {
    for (const [id, other] of this.subqueries) if (other === subquery) this.subqueries.delete(id);
    const right = mapCorrelated(subquery.right, this.rewrite);
    const test = subquery.test && this.rewrite(subquery.test);
    return joined(subquery.how, left, right, { ...subquery, right, test, lateral: isCorrelated(right) });
  }

  private window(rows: Rows, uses: readonly WindowUse[]): Plan {
    const [{ partitionBy, order }] = uses;
    const calls = uses.map(({ call }) => call);
    const node = mapExpressions(
      { kind: "window", input: rows.plan, partitionBy, order, tieBreak: [], calls },
      this.rewrite,
    );
    return node.kind === "window" ? { ...node, tieBreak: rows.order } : node;
  }

  private unnest(rows: Rows, lists: readonly Computed[]): Rows {
    const ordinality = newColumn("ordinality", { type: "int64" });
    const plan = mapExpressions({ kind: "unnest", input: rows.plan, lists, ordinality }, this.rewrite);
    return { ...rows, plan, order: thenBy(rows.order, [ascending(ordinality)]) };
  }
}

function take<T>(waiting: Map<number, T>, columns: readonly Column[]): T[] {
  return columns.flatMap(({ id }) => {
    const item = waiting.get(id);
    waiting.delete(id);
    return item ? [item] : [];
  });
}
