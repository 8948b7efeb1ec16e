import type { Value } from "../../core/columns/schema.js";
import { grown, type Input, type Reader, type Summary } from "./accumulator.js";

export class Count implements Summary {
  private counts: Float64Array = new Float64Array(0);

  get byteSize(): number {
    return this.counts.byteLength;
  }

  grow(size: number): void {
    this.counts = grown(this.counts, size);
  }

  add({ groups, value }: Input): void {
    const { counts } = this;
    if (value === null) countRuns(groups, counts);
    else for (let i = 0; i < groups.length; i++) if (value(i) !== null) counts[groups[i]]++;
  }

  merge(groups: Int32Array, [count]: readonly Reader[]): void {
    for (let i = 0; i < groups.length; i++) this.counts[groups[i]] += Number(count(i));
  }

  state(group: number): Value[] {
    return [this.counts[group]];
  }

  results(): Reader {
    return (group) => this.counts[group];
  }
}

/** Rows that are sorted in space come in runs of one group, and adding once a run spares a chain of stores. */
function countRuns(groups: Int32Array, counts: Float64Array): void {
  for (let from = 0, to = 0; from < groups.length; from = to) {
    const group = groups[from];
    while (to < groups.length && groups[to] === group) to++;
    counts[group] += to - from;
  }
}
