import type { Value } from "../../core/columns/schema.js";
import type { Input, Reader, Summary } from "./accumulator.js";

type Present = Exclude<Value, null>;

/** `min` and `max`, in the order of sort keys: text by code point, and NaN greatest. -0 is less than 0. */
export class Extreme implements Summary {
  byteSize = 0;
  private readonly best: Value[] = [];

  constructor(private readonly greatest: boolean) {}

  grow(size: number): void {
    for (; this.best.length < size; this.byteSize += 32) this.best.push(null);
  }

  add({ groups, value }: Input): void {
    if (value !== null) this.merge(groups, [value]);
  }

  merge(groups: Int32Array, [read]: readonly Reader[]): void {
    const { best, greatest } = this;
    for (let i = 0; i < groups.length; i++) {
      const value = read(i);
      if (value === null) continue;
      const known = best[groups[i]];
      if (known !== null && !(greatest ? precedes(known, value) : precedes(value, known))) continue;
      // A view would keep its whole block alive.
      best[groups[i]] = typeof value === "object" ? new Uint8Array(value) : value;
      this.byteSize += lengthOf(value) - lengthOf(known);
    }
  }

  state(group: number): Value[] {
    return [this.best[group]];
  }

  results(): Reader {
    return (group) => this.best[group];
  }
}

function lengthOf(value: Value): number {
  return typeof value === "string" || value instanceof Uint8Array ? value.length : 0;
}

function precedes(a: Present, b: Present): boolean {
  if (typeof a === "number" && typeof b === "number") {
    if (a === b) return a === 0 && 1 / a < 1 / b;
    return a < b || (Number.isNaN(b) && !Number.isNaN(a));
  }
  if (typeof a === "string" && typeof b === "string") {
    let at = 0;
    while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
    return (a.codePointAt(at) ?? -1) < (b.codePointAt(at) ?? -1);
  }
  return typeof a === "object" && typeof b === "object" ? Buffer.compare(a, b) < 0 : a < b;
}
