/**
 * SELECT * FROM trips WHERE day >= '2024-06-01' AND ST_Within(geometry, ST_MakeEnvelope(0, 0, 1, 1))
 *
 * Looks for a filter on a scan of files, and drops the splits whose statistics or boxes show that no row of theirs
 * can pass. A stored table keeps its splits, and gets a box filter, which its index answers. The filter stays.
 */
import type { Expression } from "../../../core/functions/expression.js";
import { anyMeet } from "../../../core/geometry/box.js";
import { type Bound, boundOf, compareValues, isOrdered, widened } from "../conditions/bounds.js";
import { argumentsOf } from "../conditions/scope.js";
import { boxOf, boxText } from "../conditions/spatial.js";
import { isMainGeometry, statisticsOf } from "../estimate/table-facts.js";
import type { Plan, Scan, ScanColumn } from "../logical/plan.js";
import type { Split } from "../logical/table.js";
import { atEach, type Rule } from "./rewriting/rule.js";

/** False only if the condition is true of no row of the split. */
type Test = (split: Split) => boolean;

const ALWAYS: Test = () => true;

export const skipSplits: Rule = atEach("filter", (filter) => {
  const input = narrowed(filter.input, filter.conditions);
  return input === filter.input ? filter : { ...filter, input };
});

function narrowed(plan: Plan, conditions: readonly Expression[]): Plan {
  if (plan.kind === "scan" && plan.table.origin.kind === "stored") return behindBox(plan, conditions);
  const scan = plan.kind === "box-filter" ? plan.input : plan;
  if (scan.kind !== "scan" || scan.table.origin.kind !== "files") return plan;
  const { table } = scan;
  const tests = conditions.map((condition) => testOf(condition, scan));
  const splits = table.splits.filter((split) => tests.every((test) => test(split)));
  if (splits.length === table.splits.length) return plan;
  const rows = splits.reduce((total, split) => total + split.rows, 0);
  const bytes = (table.bytes * rows) / Math.max(1, table.rows);
  const kept = {
    ...scan,
    table: { ...table, splits, rows, bytes },
    prunedFrom: scan.prunedFrom ?? table.splits.length,
  };
  return plan.kind === "box-filter" ? { ...plan, input: kept } : kept;
}

function scannedAs(scan: Scan, id: number): ScanColumn | undefined {
  return scan.columns.find(({ column }) => column.id === id);
}

function mainBoxOf(condition: Expression, scan: Scan) {
  const found = boxOf(condition);
  const scanned = found && scannedAs(scan, found.id);
  return scanned && isMainGeometry(scan.table, scanned) ? { geometry: scanned.column, boxes: found.box } : undefined;
}

function behindBox(scan: Scan, conditions: readonly Expression[]): Plan {
  const [found] = conditions.flatMap((condition) => mainBoxOf(condition, scan) ?? []);
  if (!found) return scan;
  return { kind: "box-filter", input: scan, ...found, heights: [], text: boxText(found.boxes), isCoarse: true };
}

function testOf(condition: Expression, scan: Scan): Test {
  if (condition.kind !== "call") return condition.kind === "literal" ? () => condition.value === true : ALWAYS;
  const { name, args } = condition;
  if (name === "and" || name === "or") {
    const tests = args.map((arg) => testOf(arg, scan));
    return (split) => (name === "and" ? tests.every((test) => test(split)) : tests.some((test) => test(split)));
  }
  const near = mainBoxOf(condition, scan);
  if (near) return ({ boxes }) => !boxes || anyMeet(boxes, near.boxes);
  const bound = boundOf(condition);
  if (bound) return boundTest(bound, scan);

  const [tested] = argumentsOf(name === "not" ? args[0] : condition, "is null");
  const scanned = tested?.kind === "column" ? scannedAs(scan, tested.id) : undefined;
  if (!scanned) return ALWAYS;
  return (split) => statisticsOf(scan.table, split, scanned)?.nulls !== (name === "not" ? split.rows : 0);
}

function boundTest(bound: Bound, scan: Scan): Test {
  const scanned = scannedAs(scan, bound.column.id);
  if (!scanned) return ALWAYS;
  const { operator, values, column } = bound;
  // A NaN is above every number, and statistics leave it out.
  const mayBeNaN = column.type === "double" || column.type === "float";
  return (split) => {
    const { min, max, nulls } = statisticsOf(scan.table, split, scanned) ?? {};
    if (nulls === split.rows) return false;
    return values.some((value) => {
      const low = isOrdered(min) ? compareValues(widened(bound, min), value) : -1;
      const high = isOrdered(max) ? compareValues(widened(bound, max), value) : 1;
      if (operator === "=") return low <= 0 && high >= 0;
      if (operator === "<" || operator === "<=") return operator === "<" ? low < 0 : low <= 0;
      return mayBeNaN || (operator === ">" ? high > 0 : high >= 0);
    });
  };
}
