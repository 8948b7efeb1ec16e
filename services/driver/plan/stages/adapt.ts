/**
 * Runs parts of a plan ahead of the rest, and puts a scan of their rows in their place: rows that are used twice, and
 * the build side of a join whose size is only a guess. The join is then planned with that side's true size.
 */
import type { Column } from "../../../core/columns/schema.js";
import type { Join, Plan, Scan, Shared } from "../logical/plan.js";
import type { Table } from "../logical/table.js";
import { inputsOf, labelOf, mapInputs, outputOf } from "../logical/walk.js";
import { type Needed, neededBelow, neededColumns, neededOf, type Resources } from "./planning.js";
import { BROADCAST_BYTES, chooseStrategy } from "./strategy.js";

/** Computes the columns of a plan, and holds them as a table. */
export type Keep = (plan: Plan, columns: readonly Column[], name: string) => Promise<Table>;

/** With no `resources`, no join is looked at. */
export function adapt(root: Plan, columns: readonly Column[], keep: Keep, resources: Resources | null): Promise<Plan> {
  const tables = new Map<number, Promise<Table>>();

  async function shared({ id, name, definition, columns }: Shared): Promise<Scan> {
    const all = outputOf(definition);
    const table = tables.get(id) ?? visit(definition, neededOf(all)).then((plan) => keep(plan, all, name));
    tables.set(id, table);
    const scanned = columns.map(({ column, from }) => ({ column, field: all.findIndex((one) => one.id === from) }));
    return { kind: "scan", table: await table, columns: scanned };
  }

  async function measured(join: Join, needed: Needed): Promise<Join> {
    if (!resources || (join.strategy ?? "auto") !== "auto") return join;
    const { build, sizes, partitioned } = chooseStrategy(join, needed, resources);
    const { rows, bytes, mostRows, isExact } = sizes[build];
    // A broadcast side is computed and held in any case, so asking first costs nothing.
    if (partitioned || isExact || (mostRows * bytes) / Math.max(1, rows) <= BROADCAST_BYTES / 8) return join;
    const own = neededColumns(outputOf(join[build]), neededBelow(join, needed));
    const table = await keep(join[build], own, labelOf(join[build]));
    const scan: Scan = { kind: "scan", table, columns: own.map((column, field) => ({ column, field })) };
    return measured({ ...join, [build]: scan }, needed);
  }

  async function visit(plan: Plan, needed: Needed): Promise<Plan> {
    if (plan.kind === "shared") return shared(plan);
    const below = neededBelow(plan, needed);
    const inputs = await Promise.all(inputsOf(plan).map((input) => visit(input, below)));
    let next = 0;
    const node = mapInputs(plan, () => inputs[next++]);
    return node.kind === "join" ? measured(node, needed) : node;
  }

  return visit(root, neededOf(columns));
}
