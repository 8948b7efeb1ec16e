/**
 * SELECT * FROM zones WHERE id NOT IN (SELECT zone FROM trips)
 *
 * Looks for a mark join with a `test`, and leaves marks that are only true or false. `ANY` is true if the test is true
 * of some row, or else unknown if it is unknown of some row. So one mark join looks for a match, and others for an
 * unknown. A comparison is unknown only where an operand is null, so those need not try every pair.
 */
import {
  call,
  columnsOf,
  conjunction,
  conjunctsOf,
  type Expression,
  reference,
} from "../../../core/functions/expression.js";
import { conditionOf } from "../conditions/keys.js";
import { idsOf, inlined, isWithin, mentions } from "../conditions/scope.js";
import { isNeverNull } from "../estimate/facts.js";
import { type Join, newColumn, type Plan, type Shared } from "../logical/plan.js";
import { computed, disjunction, extended, isNull, TRUE, UNKNOWN, unique, when } from "./rewriting/build.js";
import { share, useAgain } from "./rewriting/copy.js";
import { isPlainKey } from "./rewriting/key-types.js";
import { isComparison } from "./rewriting/logic.js";
import { atEach, type Rule } from "./rewriting/rule.js";

/** Looks for rows of `right` that meet the conditions. */
interface Search {
  readonly right: Plan;
  readonly conditions: readonly Expression[];
}

/** The operands that may be null, by their side, of a test that is comparisons joined by `and`. */
interface Operands {
  readonly left: readonly Expression[];
  readonly right: readonly Expression[];
}

export const lowerAny: Rule = atEach("join", (written) => {
  const { test, mark, keys } = written;
  if (!test || !mark) return written;
  const join = { ...written, keys: [], conditions: [...keys.map(conditionOf), ...written.conditions] };
  const matching = [...join.conditions, ...conjunctsOf(test)];
  const operands = operandsOf(test, join);
  if (operands && operands.left.length + operands.right.length === 0)
    return { ...join, test: undefined, conditions: matching };

  const right = share(join.right, "subquery");
  const searches = [{ right, conditions: matching }, ...unknownsOf(join, test, operands, right)];
  const marks = searches.map((_, i) => newColumn(i === 0 ? "found" : "unknown", mark));
  const plan = searches.reduce(
    (left: Plan, search, i): Plan => ({ ...join, ...search, left, test: undefined, mark: marks[i] }),
    join.left,
  );
  const [found, ...unknown] = marks.map(reference);
  const expression = disjunction([found, conjunction([disjunction(unknown), UNKNOWN])]);
  return extended(plan, [{ column: mark, expression }]);
});

function operandsOf(test: Expression, { left: outer, right: side }: Join): Operands | undefined {
  const parts = conjunctsOf(test);
  if (!parts.every(isComparison)) return undefined;
  const all = parts.flatMap(({ args }) => args);
  const right = all.filter((one) => mentions(one, idsOf(side)));
  if (!right.every((one) => isWithin(one, idsOf(side)))) return undefined;
  return {
    left: all.filter((one) => !right.includes(one) && !isNeverNull(one, outer)),
    right: right.filter((one) => !isNeverNull(one, side)),
  };
}

const anyNull = (operands: readonly Expression[]): Expression => disjunction(operands.map(isNull));

function unknownsOf(join: Join, test: Expression, operands: Operands | undefined, rows: Shared): Search[] {
  const search = (...added: Expression[]): Search => {
    const { plan, values } = useAgain(rows);
    return { right: plan, conditions: [...join.conditions, ...added].map((one) => inlined(one, values)) };
  };
  if (!operands) return [search(isNull(test))];
  if (conjunctsOf(test).length === 1) return [summarySearch(join, operands, rows) ?? search(isNull(test))];

  // Either the right row has a null, or the left has. Only such a left row has a key, and so meets every right row.
  const always = computed("always", TRUE);
  const onlyNulls = call("=", "boolean", [when(anyNull(operands.left), TRUE), reference(always.column)]);
  const fromLeft = search(onlyNulls, isNull(test));
  return [
    operands.right.length > 0 ? search(anyNull(operands.right), isNull(test)) : [],
    operands.left.length > 0 ? { ...fromLeft, right: extended(fromLeft.right, [always]) } : [],
  ].flat();
}

/** For one comparison it is enough to know, of the rows that the conditions tell apart, whether any has a null. */
function summarySearch({ conditions }: Join, operands: Operands, rows: Shared): Search | undefined {
  const named = unique(conditions.flatMap(columnsOf))
    .flatMap(columnsOf)
    .filter(({ id }) => idsOf(rows).has(id));
  if (!named.every(isPlainKey)) return undefined;
  const { plan: input, values } = useAgain(rows);
  const keys = named.map((column) => computed(column.name, inlined(column, values)));
  const hasNull = computed("has null", inlined(anyNull(operands.right), values));
  const renamed = new Map(named.map(({ id }, i) => [id, reference(keys[i].column)]));
  return {
    right: { kind: "aggregate", input, keys: [...keys, hasNull], calls: [] },
    conditions: [
      ...conditions.map((one) => inlined(one, renamed)),
      disjunction([anyNull(operands.left), reference(hasNull.column)]),
    ],
  };
}
