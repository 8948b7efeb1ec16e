/**
 * The fast path for a file of points: a kernel reads the rows whose numbers are plain, and whose text is bare or simply quoted.
 * It declines any other row, which then takes the general path, so it reports no errors of its own.
 */
import { geometryField } from "../../columns/schema.js";
import type { Layout, PairLayout } from "../geometry-columns/layout.js";
import type { RowSink } from "../text/row-sink.js";
import { LF } from "../text/window.js";
import type { Cells } from "./cells.js";
import { ACTIONS, Action, csvKernels } from "./kernels.js";

export class PlainRows {
  /** Whether a row could be accepted at all. */
  readonly applies: boolean;
  /** Where the row after those of the last `read` starts. */
  next = 0;
  private readonly plan: Int32Array;
  /** What the kernel is told of every row. */
  private readonly settings: number[];
  private bytes: Buffer = Buffer.alloc(0);
  /** The part of the bytes that the kernel has, which ends with a line feed. */
  private stripStart = 0;
  private stripEnd = 0;

  constructor(
    { names, x, y, crs }: Layout & PairLayout,
    { styles, types, spare }: Cells,
    delimiter: number,
    private readonly sink: RowSink,
  ) {
    const { fields } = sink.builder;
    const positions = new Map(fields.map(({ name }, field) => [name, field]));
    const actionOf = (cell: number, field: number): number => {
      if (field >= 0) return ACTIONS[fields[field].type] ?? Action.Other;
      if ((types[cell]?.type ?? "string") !== "string" || spare.includes(cell)) return Action.Other;
      return cell === x || cell === y ? Action.Double : Action.Skip;
    };
    const cells = names.map((name, cell) => {
      const [field, mark] = [positions.get(name) ?? -1, styles[cell].mark.charCodeAt(0)];
      return [actionOf(cell, field), field, mark === delimiter ? -1 : mark];
    });
    this.plan = Int32Array.from(cells.flat());
    this.settings = [names.length, fields.length, delimiter, x, y, geometryField(fields), +(crs?.geographic === true)];
    this.applies =
      [x, y].every((cell) => cells[cell][0] === Action.Integer || cells[cell][0] === Action.Double) &&
      !/[\d.-]/.test(String.fromCharCode(delimiter)) &&
      Math.max(names.length, fields.length) <= csvKernels().mostCells;
  }

  /** Gives it valid text to read from, until the next `await`. */
  open(bytes: Buffer): void {
    this.bytes = bytes;
    this.stripEnd = 0;
    csvKernels().plan.set(this.plan);
  }

  /** Writes some rows that start from `from` and before `stop`, and returns how many. With none, the first is declined. */
  read(from: number, stop: number): number {
    const { sink } = this;
    const { readRows, input, output, offsets, boxes, ordinals } = csvKernels();
    if (from >= this.stripEnd) {
      const strip = this.bytes.subarray(from, from + input.length);
      input.set(strip);
      this.stripStart = from;
      this.stripEnd = from + strip.lastIndexOf(LF) + 1;
    }
    const shift = input.byteOffset - this.stripStart;
    const base = sink.builder.rowBytes;
    const end = Math.min(stop, this.stripEnd);
    const count = readRows(from + shift, end + shift, ...this.settings, base, sink.nextOrdinal);
    this.next = offsets[0] - shift;
    if (count > 0) {
      const [rows, ends] = [output.subarray(0, offsets[count] - base), offsets.subarray(1, count + 1)];
      sink.addPoints(rows, ends, boxes.subarray(0, count * 4), ordinals.subarray(0, count));
    }
    return count;
  }
}
