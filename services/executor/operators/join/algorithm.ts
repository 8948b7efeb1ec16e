/** Chooses the algorithm that finds a join's pairs. */

import { Batch } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import { compileSelection } from "../../../core/functions/catalog/evaluate.js";
import { mayFail } from "../../../core/functions/catalog/properties.js";
import { columnsOf } from "../../../core/functions/expression.js";
import { decodeExpression } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { positionOf } from "../flow.js";
import { probeMatches, UnmatchedRows } from "../hash-join/first-match.js";
import { HashTable, type Key } from "../hash-join/hash-table.js";
import { type Index, type Matches, pickMatches, type Residual } from "../matches.js";
import { Settled } from "../spatial-join/settled.js";
import type { BuildSide } from "./build-side.js";
import { pairer, type Sides } from "./pairer.js";

export async function indexFor(
  step: wire.JoinStep,
  sides: Sides,
  build: BuildSide,
  context: TaskContext,
): Promise<Index> {
  const keys = step.keys.map((key): Key => {
    const probe = positionOf(sides.probe, key.probe);
    return { ...key, probe, build: positionOf(sides.build, key.build), type: sides.probe[probe].type };
  });
  const residual = step.residual && (await residualOf(step.residual, sides));
  const { rows } = build;
  const hashed = (batch: Batch): HashTable =>
    build.once(`keys ${keys.map((key) => key.build)}`, () => new HashTable(batch, keys));
  if (step.match) {
    const { spatialIndex } = await import("../spatial-join/spatial-join.js");
    const used = new Set(step.columns.map(({ id }) => id));
    const { match } = step;
    return spatialIndex({
      match,
      probe: positionOf(sides.probe, match.probe),
      build: positionOf(sides.build, match.build),
      rank: match.rank ? positionOf(sides.build, match.rank) : -1,
      rows,
      once: build.once,
      keyed: keys.length > 0 && rows instanceof Batch ? { keys, table: hashed(rows) } : null,
      residual,
      settled: step.pairs || match.nearest > 0 ? null : settledOf(step),
      inRowOrder: step.pairs && sides.probe.some(({ id }) => used.has(id)),
      context,
    });
  }
  if (!(rows instanceof Batch)) throw new Error("A hash join was given a global R-tree.");
  const table = hashed(rows);
  const unmatched = !step.pairs && step.buildRows !== "JOIN_ROWS_UNSPECIFIED" ? new UnmatchedRows(table) : null;
  return {
    rowsOf: async () => rows,
    *matches(probe): Generator<Matches> {
      const found = table.find(probe, keys);
      const refine = (pairs: Matches): Matches => {
        context.checkCancelled();
        return residual && pairs.probe.length > 0 ? pickMatches(pairs, residual(probe, rows, pairs)) : pairs;
      };
      if (unmatched) yield* unmatched.matches(found, probe.count, refine);
      else if (!step.pairs && residual) yield* probeMatches(table, found, probe.count, refine);
      else for (const pairs of table.pairs(found, probe.count, !step.pairs)) yield refine(pairs);
    },
  };
}

/** For a join that gives no pairs. */
function settledOf({ probeRows, buildRows }: wire.JoinStep): Settled | null {
  if (buildRows === "JOIN_ROWS_UNSPECIFIED") return new Settled("probe");
  return probeRows === "JOIN_ROWS_UNSPECIFIED" ? new Settled("build") : null;
}

async function residualOf(condition: wire.Expression, sides: Sides): Promise<Residual> {
  const expression = decodeExpression(condition);
  const columns: Column[] = [...new Map(columnsOf(expression).map((column) => [column.id, column])).values()];
  const select = await compileSelection(expression, columns);
  const pair = pairer(columns, sides);
  const isPlain = columns.every(({ type }) => type !== "geometry") && !mayFail(expression);
  return Object.assign((...sides: Parameters<Residual>) => select(pair(...sides)), { isPlain });
}
