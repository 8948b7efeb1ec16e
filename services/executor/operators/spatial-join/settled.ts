import type { Matches } from "../matches.js";

/** For a join that only asks whether the rows of one side have a match: those that have one, and so need no more. */
export class Settled {
  private readonly flags = new Map<number, Uint8Array>();

  constructor(readonly side: "probe" | "build") {}

  nextProbe(): void {
    if (this.side === "probe") this.flags.clear();
  }

  /** A flag for each of the side's `rows`, while this partition of the build side is searched. */
  flagsOf(partition: number, rows: number): Uint8Array {
    const key = this.side === "probe" ? 0 : partition;
    const flags = this.flags.get(key) ?? new Uint8Array(rows);
    this.flags.set(key, flags);
    return flags;
  }

  add(matches: Matches): void {
    const [flags, rows] = [this.flagsOf(matches.partition, 0), matches[this.side]];
    for (let i = 0; i < rows.length; i++) flags[rows[i]] = 1;
  }
}
