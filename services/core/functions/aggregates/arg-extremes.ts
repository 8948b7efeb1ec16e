/** A value from the row that has the least or the greatest key. Of rows that tie, the least value wins. */
import { vectorOf } from "../../columns/build.js";
import { comparer } from "../../columns/order.js";
import { type Typed, typeOf, type Value } from "../../columns/schema.js";
import type { Vector } from "../../columns/vector.js";
import type { Accumulator, AggregateFunction, SummaryOverload } from "../entry.js";
import { ORDERED } from "./extremes.js";

/** About what a group's two values take, besides their bytes. */
const GROUP_BYTES = 64;

function overloads(descending: boolean): SummaryOverload[] {
  return ORDERED.map((key) => ({
    parameters: ["any", key],
    result: "any",
    ignoresRepeats: true,
    state: ({ args }) => args.map(typeOf),
    accumulator: ({ args }) => new ArgExtreme(args, descending),
  }));
}

const PAIRS = "from (values ('a', 5), ('b', 2), ('c', 9)) as t(name, x)";

export const ARG_EXTREMES: readonly AggregateFunction[] = [
  {
    name: "arg_min",
    aliases: ["min_by"],
    description: "The first argument in the row where the second is least. Rows with a null are skipped.",
    example: [`select arg_min(name, x) ${PAIRS}`, "b"],
    overloads: overloads(false),
  },
  {
    name: "arg_max",
    aliases: ["max_by"],
    description: "The same where the second is greatest.",
    example: [`select arg_max(name, x) ${PAIRS}`, "c"],
    overloads: overloads(true),
  },
];

class ArgExtreme implements Accumulator {
  /** The value and the key of each group's best row. */
  private readonly best: Value[][] = [[], []];
  private bytes = 0;

  constructor(
    private readonly types: readonly Typed[],
    private readonly descending: boolean,
  ) {}

  add(groups: Int32Array, _size: number, args: readonly Vector[]): void {
    const winners = new Map<number, number>();
    const precedes = this.order(args, args);
    for (let row = 0; row < groups.length; row++) {
      if (args[0].nulls?.[row] || args[1].nulls?.[row]) continue;
      const winner = winners.get(groups[row]);
      if (winner === undefined || precedes(row, winner)) winners.set(groups[row], row);
    }
    const touched = [...winners];
    const held = this.vectors(touched.length, (i) => touched[i][0]);
    const beats = this.order(args, held);
    for (const [i, [group, row]] of touched.entries()) {
      if (!held[1].nulls?.[i] && !beats(row, i)) continue;
      for (const [column, values] of this.best.entries()) {
        const value = args[column].get(row);
        while (values.length <= group) values.push(null);
        this.bytes += sizeOf(value) - sizeOf(values[group]);
        values[group] = value instanceof Uint8Array ? new Uint8Array(value) : value;
      }
    }
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.add(groups, size, state);
  }

  state(size: number): Vector[] {
    return this.vectors(size, (group) => group);
  }

  result(size: number): Vector {
    return this.state(size)[0];
  }

  byteSize(): number {
    return this.bytes + this.best[0].length * GROUP_BYTES;
  }

  private vectors(count: number, groupAt: (i: number) => number): Vector[] {
    return this.types.map(({ type }, column) => vectorOf(type, count, (i) => this.best[column][groupAt(i)] ?? null));
  }

  private order(these: readonly Vector[], those: readonly Vector[]): (row: number, other: number) => boolean {
    const [byValue, byKey] = this.types.map(({ type, children }, i) =>
      comparer(
        { type, children, vector: these[i], descending: i === 1 && this.descending, nullsFirst: false },
        those[i],
      ),
    );
    return (row, other) => (byKey(row, other) || byValue(row, other)) < 0;
  }
}

function sizeOf(value: Value): number {
  return typeof value === "string" || value instanceof Uint8Array ? value.length : 0;
}
