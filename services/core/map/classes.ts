/** Sorts a column's values into the classes that a map colours. */

export interface Classes {
  /** For numbers, the least value of each class, ascending. */
  readonly starts: readonly number[] | null;
  /** For numbers, each class's range. For anything else, the commonest values, each of which is a class. */
  readonly labels: readonly string[];
  /** How many other values there are. */
  readonly others: number;
  readonly hasMissing: boolean;
}

const QUANTILES = 5;
const CATEGORIES = 8;

export function classesOf(values: readonly (string | number | null)[], isNumeric: boolean): Classes {
  const present = values.filter((value) => value !== null && (!isNumeric || Number.isFinite(Number(value))));
  const classes = isNumeric ? byQuantile(Float64Array.from(present, Number).sort()) : byCategory(present.map(String));
  return { ...classes, hasMissing: present.length < values.length };
}

/** Each class has a fifth of the values, as nearly as ties allow. */
function byQuantile(sorted: Float64Array): Omit<Classes, "hasMissing"> {
  const distinct = sorted.filter((value, i) => value !== sorted[i - 1]);
  const quantiles = Array.from({ length: QUANTILES }, (_, i) => sorted[Math.floor((sorted.length * i) / QUANTILES)]);
  // A value that fills several classes has one to itself.
  const moved = quantiles.map((start, i) => (start === quantiles[i - 1] ? distinct.find((own) => own > start) : start));
  const starts = distinct.length <= QUANTILES ? [...distinct] : [...new Set(moved.flatMap((start) => start ?? []))];
  const ends = starts.map((_, i) => distinct.findLast((value) => value < (starts[i + 1] ?? Infinity)) ?? starts[i]);
  const text = textsApart([...new Set([...starts, ...ends])]);
  const labels = starts.map((start, i) => (start === ends[i] ? text(start) : `${text(start)} – ${text(ends[i])}`));
  return { starts, labels, others: 0 };
}

/** With as few digits as tell the numbers apart. */
function textsApart(numbers: readonly number[]): (value: number) => string {
  for (let digits = 4; ; digits++) {
    const text = (value: number): string =>
      value.toLocaleString("en", { maximumSignificantDigits: Number.isInteger(value) ? 21 : digits });
    if (digits >= 17 || new Set(numbers.map(text)).size === numbers.length) return text;
  }
}

function byCategory(values: readonly string[]): Omit<Classes, "hasMissing"> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const labels = [...counts]
    .sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1))
    .slice(0, CATEGORIES)
    .map(([value]) => value);
  return { starts: null, labels, others: counts.size - labels.length };
}
