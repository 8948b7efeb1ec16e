/**
 * Adds a column for each call of a window function. It is given all the rows of its partitions, in any order. Where they
 * do not fit in memory they are sorted on disk, and are taken some whole partitions at a time, or a part of one.
 */
import type { Batch } from "../../../core/columns/batch.js";
import { Ordering } from "../../../core/columns/order.js";
import { ascending } from "../../../core/functions/expression.js";
import type { Runs, WindowRows } from "../../../core/functions/window/window-function.js";
import { decodeSortKey, decodeWindowCall } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { type Flow, positionOf } from "../flow.js";
import { columnCriteria, keyCriteria, refine } from "../sort/criteria.js";
import { joined } from "../sort/merge.js";
import { gatherOrSpill, inBatches } from "../sort/sort.js";
import { budgetOf, checkFits, Gathered } from "../spill/gather.js";
import type { SpillContext } from "../spill/spill.js";
import { compileCall } from "./calls.js";
import { LargePartition } from "./large-partition.js";

export async function window(step: wire.WindowStep, flow: Flow, context: SpillContext): Promise<Flow> {
  const { columns } = flow;
  const order = step.order.map(decodeSortKey);
  const partitionKeys = step.partitionBy.map((id) => ascending(columns[positionOf(columns, id)]));
  const byPartition = await keyCriteria(partitionKeys, columns);
  const byOrder = await keyCriteria(order, columns);
  const calls = step.calls.map(decodeWindowCall);
  const compiled = await Promise.all(calls.map((call) => compileCall(call, order, columns, context)));
  const byTies = compiled.every(({ ignoresTies }) => ignoresTies)
    ? []
    : [...(await keyCriteria(step.tieBreak.map(decodeSortKey), columns)), ...columnCriteria(columns)];

  function arranged(whole: Batch): WindowRows & { readonly ordering: Ordering } {
    const ordering = new Ordering(whole.count);
    refine(ordering, whole, byPartition);
    const partitions = runsOf(ordering.breaks);
    refine(ordering, whole, byOrder);
    return { ordering, count: whole.count, partitions, peers: order.length > 0 ? runsOf(ordering.breaks) : partitions };
  }

  function withResults(sorted: Batch, rows: WindowRows): Batch {
    const results = compiled.map((call) => {
      context.checkCancelled();
      return call.compute(sorted, rows);
    });
    return sorted.append(results);
  }

  function* inParts(merged: Iterable<Batch>): Generator<Batch> {
    const reaching = compiled.flatMap(({ reach, ...call }) => (reach ? { ...call, reach } : []));
    const mayCut = reaching.length === compiled.length;
    const keepsPeers = reaching.some(({ reach }) => reach.peers);
    const held = new Gathered();
    let large: LargePartition | null = null;
    let enough = budgetOf(context) / 2;
    /** Takes rows that end with a partition. */
    function* whole(rows: Batch): Generator<Batch> {
      if (!large) return yield withResults(rows, arranged(rows));
      const [, end] = arranged(rows).partitions.starts;
      large.add(rows.slice(0, end));
      yield* large.finish();
      large = null;
      if (end < rows.count) yield* whole(rows.slice(end, rows.count));
    }
    for (const batch of merged) {
      held.add(batch);
      if (held.bytes < enough) continue;
      const { bytes } = held;
      const rows = joined(columns, held.take());
      const { partitions, peers } = arranged(rows);
      // The last partition may go on, and so may the last peers.
      let end = partitions.starts[partitions.starts.length - 2];
      if (end > 0) yield* whole(rows.slice(0, end));
      else if (mayCut) {
        end = keepsPeers ? peers.starts[peers.starts.length - 2] : rows.count - 1;
        large ??= new LargePartition(columns, reaching, arranged, context);
        if (end > 0) large.add(rows.slice(0, end));
      }
      if (end === 0)
        checkFits(
          bytes * 2,
          context.memory,
          mayCut ? "A window's group of ties" : "A window's partition",
          "Partition it more finely",
        );
      held.add(rows.slice(end, rows.count));
      enough = Math.max(budgetOf(context) / 2, held.bytes * 1.5);
    }
    const rest = joined(columns, held.take());
    if (rest.count > 0) yield* whole(rest);
  }

  async function* batches(): AsyncGenerator<Batch> {
    const { whole, runs } = await gatherOrSpill(
      columns,
      flow.batches,
      [...byPartition, ...byOrder, ...byTies],
      context,
    );
    if (runs) for (const part of inParts(runs.merged())) yield* inBatches(part, context);
    if (!whole || whole.count === 0) return;
    const { ordering, ...rows } = arranged(whole);
    refine(ordering, whole, byTies);
    yield* inBatches(withResults(whole.pick(ordering.rows), rows), context);
  }
  return { columns: [...columns, ...calls.map(({ result }) => result)], batches: batches() };
}

function runsOf(breaks: Uint8Array): Runs {
  const numbers = new Int32Array(breaks.length);
  let last = -1;
  for (let at = 0; at < breaks.length; at++) {
    last += breaks[at];
    numbers[at] = last;
  }
  const starts = new Int32Array(last + 2);
  for (let at = 0; at < numbers.length; at++) starts[numbers[at] + 1] = at + 1;
  return { numbers, starts };
}
