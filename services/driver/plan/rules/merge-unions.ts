/**
 * SELECT ST_Union(ST_Buffer(geometry, 0.1)) FROM cities
 *
 * Looks for `ST_Union` over large groups, each of which would be one task's. The shapes of each tile of a quadtree are
 * merged first, then those of sixteen tiles, then all. The tiles depend on the group alone, so the result does not
 * depend on the number of tasks.
 */
import { isNested } from "../../../core/columns/schema.js";
import {
  type AggregateCall,
  ascending,
  type Computed,
  call,
  type Expression,
  literal,
  passed,
  reference,
} from "../../../core/functions/expression.js";
import { rowsOf } from "../estimate/estimate.js";
import type { Aggregate, Plan } from "../logical/plan.js";
import { outputOf } from "../logical/walk.js";
import { computed, extended, joined, not, when } from "./rewriting/build.js";
import { aggregateCall, anotherUse } from "./rewriting/calls.js";
import { share } from "./rewriting/copy.js";
import { atEach, type Rule } from "./rewriting/rule.js";

const LARGE_GROUP = 2000;
const TILES_MERGED = 16;

export function isUnion({ function: name }: AggregateCall): boolean {
  return name === "st_union";
}

const same = (a: readonly Expression[], b: readonly Expression[]): Expression[] =>
  a.map((one, i) => not(call("is distinct from", "boolean", [one, b[i]])));

const columnsIn = (list: readonly Computed[]): Expression[] => list.map(({ column }) => reference(column));

export const mergeUnions: Rule = atEach("aggregate", (aggregate) => {
  const union = aggregate.calls.find(
    (one) => isUnion(one) && one.args.slice(1).every(({ kind }) => kind === "literal"),
  );
  if (!union || rowsOf(aggregate.input) < LARGE_GROUP * rowsOf(aggregate)) return aggregate;
  if (aggregate.keys.some(({ column: { type } }) => isNested(type) || type === "json")) return aggregate;
  const [given, ...grid] = union.args;
  const shape = computed("geometry", union.filter ? when(union.filter, given) : given);
  const keys = aggregate.keys.map(({ column, expression }) => computed(column.name, expression));
  const rows = share(extended(aggregate.input, [...keys, shape]), "the shapes to merge");

  const [extent, count] = ["st_extent", "count"].map((name) => aggregateCall(name, [reference(shape.column)]));
  const groupKeys = aggregate.keys.map(({ column }, i) => ({ column, expression: reference(keys[i].column) }));
  const calls = [...aggregate.calls.filter((one) => one !== union), extent, count];
  const groups = share({ kind: "aggregate", input: rows, keys: groupKeys, calls }, "the groups");

  const [members, sizes] = [anotherUse(rows), anotherUse(groups)];
  const geometry = members.of(reference(shape.column));
  const memberKeys = columnsIn(keys).map(members.of);
  const placed = joined("inner", members.plan, sizes.plan, same(memberKeys, columnsIn(groupKeys).map(sizes.of)));
  const tile = call("quadrant", "int64", [
    geometry,
    ...[extent, count].map(({ result }) => sizes.of(reference(result))),
  ]);

  const level = (
    input: Plan,
    by: readonly Expression[],
    value: Expression,
    order: AggregateCall["order"],
  ): Aggregate => ({
    kind: "aggregate",
    input,
    keys: by.map((key) => computed("tile", key)),
    calls: [{ ...aggregateCall("st_union", [value, ...grid]), order }],
  });
  const above = (below: Aggregate, coarser: (tile: Expression) => Expression[]): Aggregate => {
    const { column } = below.keys[keys.length];
    const by = [...columnsIn(below.keys.slice(0, keys.length)), ...coarser(reference(column))];
    return level(below, by, reference(below.calls[0].result), [ascending(column)]);
  };
  const fine = level(placed, [...memberKeys, tile], geometry, members.ordered(union.order));
  const whole = above(
    above(fine, (own) => [call("/", "int64", [own, literal(TILES_MERGED, "int64")])]),
    () => [],
  );
  const input = joined("inner", groups, whole, same(columnsIn(groupKeys), columnsIn(whole.keys)));
  const merged = { column: union.result, expression: reference(whole.calls[0].result) };
  return {
    kind: "project",
    input,
    columns: outputOf(aggregate).map((column) => (column.id === union.result.id ? merged : passed(column))),
  };
});
