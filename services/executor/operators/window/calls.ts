/** What each call of a window function needs of the rows, and how it is computed. */
import type { Batch } from "../../../core/columns/batch.js";
import type { Column } from "../../../core/columns/schema.js";
import type { Vector } from "../../../core/columns/vector.js";
import { compile } from "../../../core/functions/catalog/evaluate.js";
import type { Expression, FrameBound, SortKey, WindowCall } from "../../../core/functions/expression.js";
import { isWindowFunction, windowOverload } from "../../../core/functions/window/resolve.js";
import type { Frames, WindowRows } from "../../../core/functions/window/window-function.js";
import type { SpillContext } from "../spill/spill.js";
import { compileFrameAggregate, type Summary } from "./frame-aggregate.js";
import { compileFrames } from "./frames.js";

/** Further than this, the rows around a part of a partition might not fit in memory either. */
const MOST_REACH = 1 << 16;

/** What a call needs from outside a part of its partition. */
export interface Reach {
  /** So many rows on each side. */
  readonly before: number;
  readonly after: number;
  /** The partition's first and last rows, which stand for all those before and after. */
  readonly ends?: boolean;
  /** The states of all the parts before, or after. */
  readonly summary?: Summary & { readonly earlier: boolean; readonly later: boolean };
  /** Whether peers must be in one part. */
  readonly peers: boolean;
}

export interface CompiledCall {
  /** Whether no result depends on the order of peers. */
  readonly ignoresTies: boolean;
  /** Null if it needs its whole partition at once. */
  readonly reach: Reach | null;
  /** `outside` are the states of rows that every frame also has. */
  compute(sorted: Batch, rows: WindowRows, outside?: readonly Vector[][]): Vector;
}

export async function compileCall(
  call: WindowCall,
  order: readonly SortKey[],
  columns: readonly Column[],
  context: SpillContext,
): Promise<CompiledCall> {
  const framesOf = await compileFrames(call, order, columns);
  if (isWindowFunction(call.function)) {
    const overload = windowOverload(call);
    const args = await Promise.all(call.args.map((arg) => compile(arg, columns)));
    return {
      ignoresTies: overload.ignoresTies ?? false,
      reach: functionReach(call, order.length > 0),
      compute: (sorted, rows) =>
        overload.compute(
          rows,
          args.map((arg) => arg(sorted)),
          (): Frames => framesOf(sorted, rows),
        ),
    };
  }
  const { ignoresOrder, summary, compute } = await compileFrameAggregate(call, columns, context);
  const countsRows =
    call.unit === "rows" && [call.start, call.end].some(({ side, offset }) => offset || side === "current");
  const open = summary && openFrame(call, order.length > 0);
  return {
    ignoresTies: ignoresOrder && !countsRows,
    reach:
      boundedFrame(call) ??
      (open ? { before: 0, after: 0, peers: open.peers, summary: { ...summary, ...open } } : null),
    compute: (sorted, rows, outside) => compute(sorted, framesOf(sorted, rows), outside),
  };
}

function functionReach(call: WindowCall, isOrdered: boolean): Reach | null {
  const alone = { before: 0, after: 0, peers: false };
  switch (call.function) {
    case "row_number":
      return alone;
    case "ntile":
      return call.args[0].kind === "literal" ? alone : null;
    case "rank":
    case "dense_rank":
    case "percent_rank":
    case "cume_dist":
      return isOrdered ? { ...alone, peers: true } : null;
    case "lag":
    case "lead": {
      const rows = call.args.length > 1 ? Math.abs(countOf(call.args[1])) : 1;
      return rows <= MOST_REACH ? { before: rows, after: rows, peers: false } : null;
    }
    case "first_value":
    case "last_value": {
      const open = isOrdered || call.unit === "rows" ? openFrame(call, isOrdered) : null;
      return boundedFrame(call) ?? (open && { ...alone, ends: true, peers: open.peers });
    }
    default:
      return call.function === "nth_value" ? boundedFrame(call) : null;
  }
}

function countOf(expression: Expression | null): number {
  return expression?.kind === "literal" && expression.value !== null ? Number(expression.value) : Infinity;
}

/** A frame of some rows around each. */
function boundedFrame({ unit, start, end, exclude }: WindowCall): Reach | null {
  const rows = Math.max(...[start, end].map(({ side, offset }) => (side === "current" ? 0 : countOf(offset))));
  const isPlain = unit === "rows" && (exclude === "none" || exclude === "current row");
  return isPlain && rows <= MOST_REACH ? { before: rows, after: rows, peers: false } : null;
}

/** A frame whose bounds are each the row, its peers, or an end of the partition. With no order, all rows are peers. */
function openFrame(
  { unit, start, end, exclude }: WindowCall,
  isOrdered: boolean,
): { earlier: boolean; later: boolean; peers: boolean } | null {
  if (start.offset || end.offset || exclude !== "none") return null;
  const isOpen = ({ side }: FrameBound): boolean => side !== "current" || (unit !== "rows" && !isOrdered);
  const [earlier, later] = [isOpen(start), isOpen(end)];
  return { earlier, later, peers: unit !== "rows" && !(earlier && later) };
}
