/** Compares with another engine: its ordered answers, whose sums may be rounded differently, and its times. */
import { inspect } from "node:util";
import type { Dataset } from "geoshard";

export type Rows = unknown[][];

export async function rowsOf(dataset: Dataset): Promise<Rows> {
  return (await dataset.collect()).map((row) => Object.values(row));
}

const SECONDS_A_DAY = 86_400;

/** A time is its milliseconds, and an interval its seconds. */
function numberOf(value): number {
  return value.seconds === undefined ? Number(value) : value.days * SECONDS_A_DAY + value.seconds;
}

export interface Tolerance {
  readonly relative: number;
  readonly absolute: number;
}

/** The first difference, or null. Whole numbers must be equal. */
export function firstDifference(found: Rows, expected: Rows, { relative, absolute }: Tolerance): string | null {
  if (found.length !== expected.length) return `${found.length} rows for ${expected.length}`;
  const isSame = (ours: unknown, theirs: unknown) => {
    if (typeof theirs === "string" || theirs === null || ours === null) return ours === theirs;
    const [a, b] = [numberOf(ours), numberOf(theirs)];
    return Math.abs(a - b) <= (Number.isInteger(a) && Number.isInteger(b) ? 0 : Math.abs(b) * relative + absolute);
  };
  const at = expected.findIndex(
    (row, i) => row.length !== found[i].length || row.some((value, j) => !isSame(found[i][j], value)),
  );
  return at < 0 ? null : `row ${at + 1} is ${inspect(found[at])} for ${inspect(expected[at])}`;
}

export function geometricMean(ratios: readonly number[]): number {
  return ratios.reduce((product, ratio) => product * ratio, 1) ** (1 / ratios.length);
}
