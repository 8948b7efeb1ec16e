/**
 * The generator's source of decisions. Each has an address, and its value depends only on the seed and that address.
 * The first option of every decision is the simplest, so a query is shrunk by forcing some addresses to it.
 */
import { seededRandom } from "../../harness/random.js";

export type Weighted<T> = readonly (readonly [weight: number, make: () => T])[];

export class Choices {
  private count = 0;

  constructor(
    private readonly seed: number,
    private readonly forced: ReadonlySet<string> = new Set(),
    /** Filled with the addresses that could still be forced, outermost first. */
    readonly open: string[] = [],
    private readonly address = "",
    private readonly isForced = false,
  ) {}

  /** Decisions for one part of a query. However many it takes, those after it stay the same. */
  fork(): Choices {
    const address = this.next();
    const isForced = this.isForced || this.forced.has(address);
    if (!isForced) this.open.push(address);
    return new Choices(this.seed, this.forced, this.open, address, isForced);
  }

  /** From `least` to `most`, inclusive. */
  between(least: number, most: number): number {
    return least + this.decide((draw) => Math.floor(draw * (most - least + 1)));
  }

  chance(probability: number): boolean {
    return this.decide((draw) => Number(draw < probability)) === 1;
  }

  pick<T>(options: readonly T[]): T {
    return options[this.between(0, options.length - 1)];
  }

  /** An option with a weight of 0 is never taken. */
  oneOf<T>(options: Weighted<T>): T {
    const possible = options.filter(([weight]) => weight > 0);
    const index = this.decide((draw) => {
      let left = draw * possible.reduce((sum, [weight]) => sum + weight, 0);
      return possible.findIndex(([weight]) => {
        left -= weight;
        return left < 0;
      });
    });
    return possible[index][1]();
  }

  /** From `least` to `most` things. Each beyond the least can be shrunk away by itself. */
  several<T>(least: number, most: number, make: (choices: Choices) => T, probability = 0.5): T[] {
    const forks = Array.from({ length: most }, () => this.fork());
    return forks.flatMap((choices, i) => (i < least || choices.chance(probability) ? [make(choices)] : []));
  }

  private next(): string {
    return `${this.address}.${this.count++}`;
  }

  private decide(from: (draw: number) => number): number {
    const address = this.next();
    if (this.isForced || this.forced.has(address)) return 0;
    let hash = Math.floor(seededRandom(this.seed)() * 2 ** 32);
    for (const letter of address) hash = Math.imul(hash ^ letter.charCodeAt(0), 0x01000193);
    const value = from(seededRandom(hash)());
    if (value !== 0) this.open.push(address);
    return value;
  }
}
