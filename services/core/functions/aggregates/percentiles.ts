/** `percentile_cont(f) WITHIN GROUP (ORDER BY x)` is the call `percentile_cont(x, f)`, whose order gives the direction. */
import { vectorOf } from "../../columns/build.js";
import { asNumbers } from "../../columns/layouts.js";
import { comparer, sortRows } from "../../columns/order.js";
import type { Vector } from "../../columns/vector.js";
import { refuse } from "../../errors.js";
import type { AggregateFunction, CollectionOverload } from "../entry.js";
import { eachGroup } from "./each-group.js";

/** Null where the group has no rows or its fraction is null. */
function fractionOf(fractions: Vector | undefined, rows: Int32Array): number | null {
  if (rows.length === 0 || fractions?.nulls?.[rows[0]]) return null;
  const fraction = fractions ? asNumbers(fractions).values[rows[0]] : 0.5;
  return fraction >= 0 && fraction <= 1 ? fraction : refuse(`A percentile must be from 0 to 1, not ${fraction}.`);
}

const continuous: CollectionOverload["combine"] = (call, [numbers, fractions], order, starts) =>
  eachGroup(order, starts, numbers.nulls, (groups) =>
    vectorOf("double", groups.length, (i) => {
      const rows = groups.rowsOf(i);
      const fraction = fractionOf(fractions, rows);
      if (fraction === null) return null;
      const sorted = asNumbers(numbers).take(rows).values.sort();
      if (fractions && call.order[0]?.descending) sorted.reverse();
      const position = fraction * (sorted.length - 1);
      const below = Math.floor(position);
      if (below === position) return sorted[below];
      return sorted[below] + (position - below) * (sorted[below + 1] - sorted[below]);
    }),
  );

const discrete: CollectionOverload["combine"] = (call, [values, fractions], order, starts) =>
  eachGroup(order, starts, values.nulls, (groups) => {
    const { type, children } = call.args[0];
    const direction = { type, children, descending: call.order[0]?.descending ?? false, nullsFirst: false };
    const chosen = new Int32Array(groups.length).map((_, i) => {
      const rows = groups.rowsOf(i);
      const fraction = fractionOf(fractions, rows);
      if (fraction === null) return -1;
      const sorted = sortRows([{ ...direction, vector: values.take(rows) }], rows.length);
      return rows[sorted[Math.max(0, Math.ceil(fraction * rows.length) - 1)]];
    });
    return values.take(chosen);
  });

const commonest: CollectionOverload["combine"] = (call, [values], order, starts) =>
  eachGroup(order, starts, values.nulls, (groups) => {
    const { type, children } = call.args[0];
    const direction = { type, children, descending: call.order[0]?.descending ?? false, nullsFirst: false };
    const chosen = new Int32Array(groups.length).map((_, i) => {
      const rows = groups.rowsOf(i);
      const key = { ...direction, vector: values.take(rows) };
      const sorted = sortRows([key], rows.length);
      const compare = comparer(key, key.vector);
      let [best, most] = [-1, 0];
      for (let from = 0, to = 0; from < rows.length; from = to) {
        while (to < rows.length && compare(sorted[from], sorted[to]) === 0) to++;
        if (to - from > most) [best, most] = [rows[sorted[from]], to - from];
      }
      return best;
    });
    return values.take(chosen);
  });

export const PERCENTILES: readonly AggregateFunction[] = [
  {
    name: "mode",
    description: "The most frequent value, and of those that tie the first in order.",
    example: ["select mode() within group (order by x) from (values (1), (3), (3)) as t(x)", "3"],
    overloads: [{ parameters: ["any"], result: "any", sortsItself: true, combine: commonest }],
  },
  {
    name: "median",
    description: "The middle value, or the mean of the middle two.",
    example: ["select median(x) from (values (1), (2), (3), (10)) as t(x)", "2.5"],
    overloads: [{ parameters: ["double"], result: "double", sortsItself: true, combine: continuous }],
  },
  {
    name: "percentile_cont",
    description: "The number at a fraction of the way through the ordered values, between two of them if need be.",
    example: ["select percentile_cont(0.25) within group (order by x) from (values (0), (10)) as t(x)", "2.5"],
    overloads: [{ parameters: ["double", "double"], result: "double", sortsItself: true, combine: continuous }],
  },
  {
    name: "percentile_disc",
    description: "The first of the ordered values that reaches a fraction of the way through them.",
    example: ["select percentile_disc(0.75) within group (order by x) from (values (0), (10)) as t(x)", "10"],
    overloads: [{ parameters: ["any", "double"], result: "any", sortsItself: true, combine: discrete }],
  },
];
