/** The thread's instance of `kernels/csv`, and views of its memory. What they hold lasts until the next `await`. */
import { type Global, startKernels } from "../../kernels.js";
import { WASM } from "../../wasm/csv.js";

/** What a kernel does with a cell. It declines any `Other` that has a value. */
export const Action = { Skip: 0, Text: 1, Integer: 2, Double: 3, Other: 4, Geometry: 5 } as const;

/** By the type of a field. */
export const ACTIONS: Readonly<Record<string, number>> = {
  string: Action.Text,
  int64: Action.Integer,
  double: Action.Double,
};

type Address = "INPUT" | "OUTPUT" | "OFFSETS" | "PLAN" | "BOXES" | "ORDINALS" | "STOP";
type Size = "INPUT_BYTES" | "MOST_CELLS" | "MOST_ROWS";

interface Exports extends Readonly<Record<Address | Size, Global>> {
  readRows(...args: number[]): number;
  writeRows(row: number, field: number, rows: number, fields: number): number;
}

const MEMORY_BYTES = 1 << 19;

export class CsvKernels {
  readonly readRows: Exports["readRows"];
  readonly writeRows: Exports["writeRows"];
  readonly mostCells: number;
  readonly input: Uint8Array;
  readonly output: Buffer;
  readonly offsets: Int32Array;
  /** For each cell: its action, its field or -1, and its decimal mark or -1. */
  readonly plan: Int32Array;
  readonly boxes: Float64Array;
  readonly ordinals: Float64Array;
  readonly stop: Int32Array;

  constructor() {
    const { kernels, buffer } = startKernels<Exports>(WASM, MEMORY_BYTES);
    this.readRows = kernels.readRows;
    this.writeRows = kernels.writeRows;
    this.mostCells = kernels.MOST_CELLS.value;
    this.input = new Uint8Array(buffer, kernels.INPUT.value, kernels.INPUT_BYTES.value);
    this.output = Buffer.from(buffer, kernels.OUTPUT.value);
    this.offsets = new Int32Array(buffer, kernels.OFFSETS.value, kernels.MOST_ROWS.value + 1);
    this.plan = new Int32Array(buffer, kernels.PLAN.value);
    this.boxes = new Float64Array(buffer, kernels.BOXES.value);
    this.ordinals = new Float64Array(buffer, kernels.ORDINALS.value);
    this.stop = new Int32Array(buffer, kernels.STOP.value, 2);
  }
}

let own: CsvKernels | undefined;

export function csvKernels(): CsvKernels {
  own ??= new CsvKernels();
  return own;
}
