/**
 * Every join has the same form, whatever finds its pairs. The build side is indexed, and the task's rows, the probe side,
 * stream past it. A probe row is in one task only, so whether it has a match is known here. A build row may match in any
 * task, so each reports those that it matched, and one last task gives the rest.
 */

import type { Batch } from "../../../core/columns/batch.js";
import { rowsWhere } from "../../../core/columns/flags.js";
import type { Column } from "../../../core/columns/schema.js";
import { BooleanVector } from "../../../core/columns/vector.js";
import { GeoshardError } from "../../../core/errors.js";
import { decodeColumn } from "../../../core/rpc/expressions.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { coalesced, type Flow } from "../flow.js";
import type { Index } from "../matches.js";
import { indexFor } from "./algorithm.js";
import { type BuildSide, type OpenPipeline, openBuildSide, sideOf } from "./build-side.js";
import { pairer, rowsOf } from "./pairer.js";

const NONE = "JOIN_ROWS_UNSPECIFIED";

/** Which rows of a partition of the build side have a match. */
type FlagsOf = (partition: number, rows: Batch) => Uint8Array;

export function join(step: wire.JoinStep, flow: Flow, context: TaskContext, open: OpenPipeline): Flow {
  const columns = step.columns.map(decodeColumn);
  const sides = { probe: flow.columns, build: step.buildColumns.map(decodeColumn), measure: step.match?.measure ?? 0 };

  function* sideRows(kind: wire.JoinRows, own: readonly Column[], batch: Batch, matched: Uint8Array): Generator<Batch> {
    if (kind === NONE) return;
    if (kind === "JOIN_ROWS_MARKED") return yield rowsOf(columns, own, batch, [step.mark, new BooleanVector(matched)]);
    const rows = rowsWhere(matched, kind === "JOIN_ROWS_MATCHED" ? 1 : 0);
    if (rows.length > 0) yield rowsOf(columns, own, rows.length === batch.count ? batch : batch.pick(rows));
  }

  const pair = pairer(step.pairs ? columns : [], sides);
  const flagsFor = (probe: Batch): Uint8Array => new Uint8Array(step.probeRows === NONE ? 0 : probe.count);

  async function* probed(index: Index, probe: Batch, matched: Uint8Array, flagsOf: FlagsOf): AsyncGenerator<Batch> {
    for await (const matches of index.matches(probe)) {
      if (matches.probe.length === 0) continue;
      const build = await index.rowsOf(matches.partition);
      if (step.probeRows !== NONE) flag(matched, matches.probe, step.single);
      if (step.buildRows !== NONE) flag(flagsOf(matches.partition, build), matches.build, false);
      if (step.pairs) yield pair(probe, build, matches);
    }
  }

  /** `first` is the position of these rows in their partition. */
  function* buildRows(
    end: wire.JoinEnd,
    partition: number,
    build: Batch,
    flags: Uint8Array,
    first = 0,
  ): Generator<Batch> {
    for (const { bits } of end.matched.filter((one) => one.partition === partition)) addBits(flags, bits, first);
    if (build.count > 0) yield* sideRows(step.buildRows, sides.build, build, flags);
  }

  async function* inMemory(side: BuildSide): AsyncGenerator<Batch> {
    const index = await indexFor(step, sides, side, context);
    const builtMatched = new Map<number, Uint8Array>();
    const flagsOf: FlagsOf = (partition, rows) => {
      const flags = builtMatched.get(partition) ?? new Uint8Array(rows.count);
      builtMatched.set(partition, flags);
      return flags;
    };
    const { probeRows } = index;
    for await (const probe of probeRows ? coalesced(flow, (rows) => rows >= probeRows) : flow.batches) {
      const matched = flagsFor(probe);
      yield* probed(index, probe, matched, flagsOf);
      yield* sideRows(step.probeRows, sides.probe, probe, matched);
    }
    if (!step.end) {
      for (const [partition, flags] of builtMatched)
        context.matched.push({ join: step.id, partition, bits: asBits(flags) });
      return;
    }
    for (const partition of step.end.partitions) {
      const build = await index.rowsOf(partition);
      yield* buildRows(step.end, partition, build, flagsOf(partition, build));
    }
  }

  /** The rounds' build rows, end to end, count as one partition. */
  async function* onDisk(pipeline: wire.Pipeline): AsyncGenerator<Batch> {
    const { spilledRounds } = await import("./spilled.js");
    const flows = { probe: flow, build: { ...(await open(pipeline, false)), columns: sides.build } };
    const builtMatched: Uint8Array[] = [];
    let matched: Uint8Array[] = [];
    let first = 0;
    for await (const { build, probe, isLast } of spilledRounds(step.keys, flows, context)) {
      const index = await indexFor(step, sides, sideOf(build), context);
      const flags = new Uint8Array(step.buildRows === NONE ? 0 : build.count);
      let at = 0;
      for (const batch of probe) {
        matched[at] ??= flagsFor(batch);
        const own = matched[at++];
        yield* probed(index, batch, own, () => flags);
        if (isLast) yield* sideRows(step.probeRows, sides.probe, batch, own);
      }
      if (isLast) matched = [];
      if (step.end) yield* buildRows(step.end, 0, build, flags, first);
      else builtMatched.push(flags);
      first += build.count;
    }
    if (!step.end && step.buildRows !== NONE)
      context.matched.push({ join: step.id, partition: 0, bits: asBits(Buffer.concat(builtMatched)) });
  }

  async function* batches(): AsyncGenerator<Batch> {
    const side = await openBuildSide(step, context, open);
    yield* "inputs" in side ? onDisk(side) : inMemory(side);
  }
  return { columns, batches: batches() };
}

function flag(flags: Uint8Array, rows: Int32Array, onlyOnce: boolean): void {
  for (let i = 0; i < rows.length; i++) {
    if (onlyOnce && flags[rows[i]] === 1) {
      const advice = "Aggregate its rows, or add LIMIT 1.";
      throw new GeoshardError("bad-input", `A subquery that stands for one value gave more than one row. ${advice}`);
    }
    flags[rows[i]] = 1;
  }
}

function asBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array((flags.length + 7) >>> 3);
  for (let row = 0; row < flags.length; row++) bits[row >>> 3] |= flags[row] << (row & 7);
  return bits;
}

function addBits(flags: Uint8Array, bits: Uint8Array, first: number): void {
  for (let row = 0, bit = first; row < flags.length; row++, bit++) flags[row] |= (bits[bit >>> 3] >>> (bit & 7)) & 1;
}
