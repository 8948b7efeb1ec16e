/** A piece is a split, the smallest part of a stage's input, with where to find it. A task reads one or more. */

import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import type { Split } from "../plan/logical/table.js";
import type { Runs } from "./runs.js";
import { bucketOf, type Finished, type TaskRun } from "./task-run.js";

export type Piece = Split &
  (
    | { readonly task: TaskRun; readonly bucket: number }
    /** A range of a shuffle's buckets. Its rows are not counted. */
    | { readonly runs: Runs; readonly first: number; readonly count: number }
    | { readonly input: wire.Input }
  );

/** The splits of the tables that a job opens are all pieces. */
export function asPieces(splits: readonly Split[]): Piece[] {
  return splits.filter((split): split is Piece => "task" in split || "input" in split);
}

export function placeOf(sample: wire.Sample | null): Pick<Piece, "boxes" | "points"> {
  return { boxes: sample?.extent, points: sample?.widest === 0 && sample.tallest === 0 };
}

/** The buckets of a task's output that are not empty. */
export function piecesOf(task: TaskRun, { result }: Finished): Piece[] {
  return result.bucketBytes.flatMap((bytes, i) =>
    result.bucketRows[i] > 0
      ? [{ task, bucket: result.firstBucket + i, bytes, rows: result.bucketRows[i], ...placeOf(result.sample) }]
      : [],
  );
}

/** Where the pieces are now, after making again any that were lost. */
export async function locate(pieces: readonly Piece[]): Promise<{ inputs: wire.Input[]; reads: Finished[] }> {
  const reads: Finished[] = [];
  const inputs = await Promise.all(
    pieces.map(async (piece) => {
      if ("input" in piece) return piece.input;
      if ("runs" in piece) {
        const { runs, reads: own } = await piece.runs.locate();
        for (const read of own) reads.push(read);
        return { shuffled: { first: piece.first, count: piece.count, runs } };
      }
      const finished = await piece.task.held();
      reads.push(finished);
      return { bucket: bucketOf(finished, piece.bucket) };
    }),
  );
  return { inputs, reads };
}

/** A task on less than this costs more to schedule than to run. */
const LEAST_TASK_BYTES = 1 << 20;
export const MOST_TASK_BYTES = 48 << 20;
const TASKS_PER_SLOT = 3;

export interface Grouping {
  readonly perSlot?: number;
  readonly mostBytes?: number;
  /** What reading a piece costs, where that is not its size. */
  readonly bytesOf?: (piece: Piece) => number;
  /** How many times more work there is on a byte than reading it. */
  readonly weight?: number;
  /** Whether a task may take half of a slot's share of what is left. Only the last must be small for all to end together. */
  readonly tapers?: boolean;
}

/** Joins small pieces into tasks. Files keep their order, and stored partitions stay with the slot that caches them. */
export function groupPieces(pieces: readonly Piece[], parallelism: number, grouping: Grouping = {}): Piece[][] {
  const {
    perSlot = TASKS_PER_SLOT,
    mostBytes = MOST_TASK_BYTES,
    bytesOf = ({ bytes }) => bytes,
    weight = 1,
    tapers = false,
  } = grouping;
  const total = sumOf(pieces, bytesOf);
  // Whole rounds of tasks leave no slot idle at the end.
  const rounds = Math.max(
    Math.min(perSlot, Math.ceil((total * weight) / LEAST_TASK_BYTES / parallelism)),
    Math.ceil(total / mostBytes / parallelism),
  );
  const even = Math.max(LEAST_TASK_BYTES / weight, total / (Math.max(1, rounds) * parallelism));
  const groups: Piece[][] = [];
  /** The task that each lane is filling, and the bytes that it has room for. */
  const open = new Map<number, { group: Piece[]; room: number }>();
  let left = total;
  for (const piece of pieces) {
    const bytes = bytesOf(piece);
    const target = tapers ? Math.max(even, Math.min(mostBytes, left / parallelism / 2)) : even;
    left -= bytes;
    if ("input" in piece && (piece.input.partition?.slices ?? 0) > 1) {
      groups.push([piece]);
      continue;
    }
    const lane = "input" in piece && piece.partition !== undefined ? piece.partition % parallelism : -1;
    let last = open.get(lane);
    if (!last || bytes / 2 > last.room) {
      // What one task has over or under its share is made up by the next.
      last = { group: [], room: target + Math.max(-even / 2, Math.min(even / 2, last?.room ?? 0)) };
      open.set(lane, last);
      groups.push(last.group);
    }
    last.group.push(piece);
    last.room -= bytes;
  }
  return groups;
}

/** A task for each partition. A piece that is part of none is a partition by itself. */
export function wholePartitions(pieces: readonly Piece[]): Piece[][] {
  const groups: Piece[][] = [];
  for (const [i, piece] of pieces.entries()) {
    if (piece.partition === undefined || piece.partition !== pieces[i - 1]?.partition) groups.push([]);
    groups[groups.length - 1].push(piece);
  }
  return groups;
}
