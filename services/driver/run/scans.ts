/** The pieces of a table or of a plan's own rows, and how they are shared among tasks. */
import { Batch } from "../../core/columns/batch.js";
import { vectorOf } from "../../core/columns/build.js";
import { asGeometries } from "../../core/columns/layouts.js";
import { fieldsOf } from "../../core/columns/schema.js";
import { serializeBatch } from "../../core/columns/serialize.js";
import { statisticsKey } from "../../core/columns/statistics.js";
import { hilbertSort } from "../../core/index/hilbert.js";
import { DEFAULT_NODE_SIZE } from "../../core/index/node-size.js";
import { packTree, upperBoxes } from "../../core/index/packed-tree.js";
import { encodeColumn } from "../../core/rpc/expressions.js";
import { encodeFields } from "../../core/rpc/wire.js";
import { sumOf } from "../../core/sum.js";
import type { Scan, Values } from "../plan/logical/plan.js";
import type { Pipeline } from "../plan/stages/pipeline.js";
import { isByColumn, splitsIn } from "../plan/stages/planner.js";
import { asPieces, groupPieces, type Piece, wholePartitions } from "./piece.js";
import { type OpenBuild, type Reading, readingOf } from "./stage.js";

/** What a join costs varies much from place to place, and more tasks even that out. */
const JOIN_TASKS_PER_SLOT = 8;
/** A typed file is read a page at a time and at a fast, even pace, so what a task costs to start counts for more. */
const COLUMNAR_TASKS = { perSlot: 2, mostBytes: 128 << 20 };
/** A hot partition is not cut into slices with less work than this many rows. */
const LEAST_SLICE_WORK = 50_000;
const LEAST_SLICE_ROWS = 8192;
/** How finely the place of a plan's own rows is described. */
const REACH_BOXES = 32;

export function scanReading({ table, columns }: Scan): Reading {
  return {
    storedFields: encodeFields(fieldsOf(table.schema)),
    columns: columns.map(({ column, field, path = [] }) => ({
      column: encodeColumn(column),
      path: [...path],
      ...(field === "ordinal" ? { ordinal: true } : field === "row id" ? { rowId: true } : { position: field }),
    })),
  };
}

/** `geometry` is the id of a column whose place is wanted. */
export function sourcePieces(source: Scan | Values, box: Pipeline["box"], geometry?: number): [Piece[], Reading] {
  if (source.kind === "scan") return [asPieces(splitsIn(source.table, box)), scanReading(source)];
  const { rows, columns } = source;
  const vectors = columns.map(({ type }, column) => vectorOf(type, rows.length, (row) => rows[row][column]));
  const inline = serializeBatch(Batch.of(rows.length, vectors));
  const piece = { input: { inline }, rows: rows.length, bytes: inline.length };
  const placed = vectors[columns.findIndex(({ id }) => id === geometry)];
  if (!placed) return [[piece], readingOf(columns)];
  const { values, stride } = asGeometries(placed).boxes();
  const { items, placed: count } = hilbertSort(values, stride, rows.length);
  const tree = packTree(items, stride, count, DEFAULT_NODE_SIZE);
  return [[{ ...piece, boxes: [...upperBoxes(tree, REACH_BOXES)], points: stride === 2 }], readingOf(columns)];
}

/** `build` is that of the pipeline's first join. */
export function shareOut(
  all: Piece[],
  pipeline: Pipeline,
  build: OpenBuild | undefined,
  parallelism: number,
): Piece[][] {
  const { source, together, work } = pipeline;
  if (pipeline.byPartition && !together) return wholePartitions(all);
  let pieces = all;
  const join = pipeline.firstJoin?.step.join;
  if (join && build) {
    const reached = new Map(pieces.map((piece) => [piece, build.rowsInReach?.(piece) ?? piece.rows]));
    if (join.probeRows === "JOIN_ROWS_UNSPECIFIED" || join.probeRows === "JOIN_ROWS_MATCHED")
      pieces = pieces.filter((piece) => reached.get(piece) !== 0);
    const nearest = join.match?.nearest ?? 0;
    const workOf = (piece: Piece): number =>
      nearest > 0 ? piece.rows * (10 + nearest) : piece.rows + (reached.get(piece) ?? 0);
    if (!together && parallelism > 1) pieces = sliceHot(pieces, workOf, parallelism);
  }
  if (together || source.kind !== "scan") return [pieces];
  const { fields } = source.table.schema;
  const isNearest = pipeline.steps.some(({ step }) => step.join?.match?.nearest);
  if (isNearest) pieces = sliceRows(pieces, parallelism);
  const keys = source.columns.flatMap(({ field, path }) =>
    typeof field === "string" ? [] : statisticsKey(fields[field].name, path),
  );
  const bytesOf = ({ statistics, bytes, rows, share = 1 }: Piece): number =>
    statistics?.size ? rows + sumOf(keys, (key) => (statistics.get(key)?.bytes ?? rows * 8) * share) : bytes;
  const perSlot = join ? JOIN_TASKS_PER_SLOT : undefined;
  // A stored partition has its tree, so to join it may take little longer than to schedule its task.
  const tapers = Boolean(join) && !isNearest && source.table.origin.kind === "stored";
  const weight = join ? 1 : Math.min(16, Math.max(1, work / Math.max(1, sumOf(pieces, bytesOf))));
  const sizes = isByColumn(source.table) && !isNearest ? COLUMNAR_TASKS : { perSlot, tapers };
  return groupPieces(pieces, parallelism, { ...sizes, bytesOf, weight: join?.match?.nearest ? 16 : weight });
}

/** Cuts the splits of a typed file where they are too few to share evenly. It repays only much work on each row. */
function sliceRows(pieces: readonly Piece[], parallelism: number): Piece[] {
  const fair = Math.max(LEAST_SLICE_ROWS, sumOf(pieces, ({ rows }) => rows) / (parallelism * JOIN_TASKS_PER_SLOT));
  return pieces.flatMap((piece): Piece[] => {
    const slices = Math.round(piece.rows / fair);
    const scan = "input" in piece ? piece.input.scan : undefined;
    if (!scan?.unsurveyed || slices <= 1) return [piece];
    return Array.from({ length: slices }, (_, slice) => {
      const [from, to] = [slice, slice + 1].map((border) => Math.floor((piece.rows * border) / slices));
      const own = { ...scan, start: scan.start + from, end: scan.start + to, firstOrdinal: scan.firstOrdinal + from };
      return { ...piece, input: { scan: own }, rows: to - from, bytes: piece.bytes / slices, share: 1 / slices };
    });
  });
}

/** Cuts each partition that has more than a fair share of the work into runs of rows that tasks can share. */
function sliceHot(pieces: readonly Piece[], workOf: (piece: Piece) => number, parallelism: number): Piece[] {
  const fair = Math.max(LEAST_SLICE_WORK, sumOf(pieces, workOf) / (parallelism * JOIN_TASKS_PER_SLOT));
  return pieces.flatMap((piece): Piece[] => {
    const slices = Math.min(piece.rows, Math.round(workOf(piece) / fair));
    const whole = "input" in piece ? piece.input.partition : undefined;
    if (!whole || slices <= 1) return [piece];
    const share = { rows: piece.rows / slices, bytes: piece.bytes / slices };
    return Array.from({ length: slices }, (_, slice) => ({
      ...share,
      input: { partition: { ...whole, slice, slices } },
    }));
  });
}
