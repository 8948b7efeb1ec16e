import { asNumbers } from "../../columns/layouts.js";
import { type Nulls, NumberVector, type Vector } from "../../columns/vector.js";
import { grown } from "../../grow.js";
import type { Accumulator, AggregateFunction, Parameter } from "../entry.js";

export const COUNT: AggregateFunction = {
  name: "count",
  description: "The number of rows, with *, or of values that are not null.",
  example: ["select count(x) from (values (1), (null), (3)) as t(x)", "2"],
  overloads: [[], ["any" as const]].map((parameters: Parameter[]) => ({
    parameters,
    result: "int64",
    state: () => [{ type: "int64" }],
    accumulator: () => new Count(),
  })),
};

class Count implements Accumulator {
  private counts = new Float64Array(0);

  add(groups: Int32Array, size: number, args: readonly Vector[]): void {
    this.counts = grown(this.counts, size);
    const nulls: Nulls = args[0]?.nulls ?? null;
    const { counts } = this;
    if (nulls) for (let row = 0; row < groups.length; row++) counts[groups[row]] += nulls[row] ^ 1;
    else if (size === 1) counts[0] += groups.length;
    else for (let row = 0; row < groups.length; row++) counts[groups[row]]++;
  }

  merge(groups: Int32Array, size: number, state: readonly Vector[]): void {
    this.counts = grown(this.counts, size);
    const { counts } = this;
    const { values } = asNumbers(state[0]);
    for (let row = 0; row < groups.length; row++) counts[groups[row]] += values[row];
  }

  state(size: number): Vector[] {
    return [this.result(size)];
  }

  result(size: number): NumberVector {
    this.counts = grown(this.counts, size);
    return new NumberVector(this.counts.slice(0, size));
  }

  byteSize(): number {
    return this.counts.byteLength;
  }
}
