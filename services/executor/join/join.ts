/**
 * Every join has the same form. The other side is a set of partitions under a global R-tree: one partition if it was
 * broadcast. Each batch of the task's own rows meets the partitions that it can reach, one at a time. An own row is in
 * one task only, so there are no duplicates to remove and its unmatched rows are known here.
 */

import type { Field } from "../../core/columns/schema.js";
import { metricOf } from "../../core/geometry/metrics.js";
import { converse } from "../../core/geometry/predicates.js";
import { GlobalTree } from "../../core/index/global-tree.js";
import { type Batch, batchOf, columnNamed, pick, sequence } from "../../core/rows/batch.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import { concatBlocks } from "../../core/rows/gather.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { decodeFields, joinTypes, predicates } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import { type Flow, fieldNamed, mapFlow, type TaskContext } from "../task/context.js";
import { byOwnRow, type Matches, type Search } from "./matches.js";
import { nearestMatches } from "./nearest.js";
import { pairwiseMatches } from "./pairwise.js";
import { Side } from "./side.js";

const DISTANCE: Field = { name: "distance", type: "double" };

export async function join(step: wire.JoinStep, flow: Flow, context: TaskContext): Promise<Flow> {
  const { match, ownIsLeft } = step;
  if (!match) throw new Error("A join has no condition.");
  const other = await context.broadcast(step.other, ({ tree }) => {
    const partitions = tree?.partitions ?? [];
    return { fields: decodeFields(tree?.fields ?? []), partitions, tree: new GlobalTree(partitions, metricOf(match)) };
  });
  const search: Search = {
    match:
      match.predicate && !ownIsLeft
        ? { ...match, predicate: predicates.encode(converse(predicates.decode(match.predicate))) }
        : match,
    tree: other.tree,
    rows: sumOf(other.partitions, ({ rows }) => rows),
    measured: step.columns.some(({ distance }) => distance),
    inRowOrder: step.columns.some((column) => column[ownIsLeft ? "left" : "right"] !== undefined),
    checkCancelled: context.checkCancelled,
    async open(partition) {
      const { block, tree } = await context.partition(other.partitions[partition], other.fields);
      return new Side(batchOf(block, tree));
    },
  };
  const how = joinTypes.decode(step.how);
  const [leftFields, rightFields] = ownIsLeft ? [flow.fields, other.fields] : [other.fields, flow.fields];
  const fields = step.columns.map(({ name, left, right }) => {
    if (left !== undefined) return { ...fieldNamed(leftFields, left), name };
    return { ...(right === undefined ? DISTANCE : fieldNamed(rightFields, right)), name };
  });
  const algorithm = match.nearest > 0 ? nearestMatches : pairwiseMatches;
  return mapFlow(flow, fields, async function* (own) {
    const matched = new Uint8Array(how === "inner" ? 0 : own.count);
    for await (const matches of algorithm(new Side(own), search)) {
      if (how !== "inner") for (let i = 0; i < matches.own.length; i++) matched[matches.own[i]] = 1;
      if (how === "inner" || how === "left")
        yield joined(step, own, search.inRowOrder && !own.tree ? byOwnRow(matches, own.count) : matches);
    }
    if (how === "inner") return;
    const rows = sequence(0, own.count).filter((row) => matched[row] === (how === "semi" ? 1 : 0));
    const nothing = batchOf(concatBlocks(other.fields, []));
    if (rows.length > 0)
      yield joined(step, own, { own: rows, other: new Int32Array(rows.length).fill(-1), batch: nothing });
  });
}

function joined(step: wire.JoinStep, own: Batch, matches: Matches): Batch {
  const picked = [pick(own, matches.own), pick(matches.batch, matches.other)];
  const [left, right] = step.ownIsLeft ? picked : picked.toReversed();
  const sides = step.orderedByRight ? [right, left] : [left, right];
  const sources = sides.flatMap((side) => side.sources);
  const columns = step.columns.map(({ name, left: fromLeft, right: fromRight, distance }) => {
    if (distance)
      return { ...DISTANCE, name, field: 0, source: sources.push(batchOf(distanceRows(matches)).sources[0]) - 1 };
    const side = fromLeft === undefined ? right : left;
    const column = columnNamed(side, fromLeft ?? fromRight ?? "");
    return { ...column, name, source: column.source + (side === sides[0] ? 0 : sides[0].sources.length) };
  });
  return { count: left.count, sources, columns };
}

function distanceRows({ own, distances }: Matches): Block {
  const builder = new BlockBuilder([DISTANCE]);
  for (let i = 0; i < own.length; i++) {
    builder.beginRow();
    if (distances) builder.setDouble(0, distances[i]);
    builder.endRow(0);
  }
  return builder.finish();
}
