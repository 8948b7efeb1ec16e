import { Batch, compose, Selection } from "../../../core/columns/batch.js";
import { KeyTable } from "../../../core/columns/key-table.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import { PairTable } from "../../../core/columns/pair-table.js";
import { type FieldType, isVariable } from "../../../core/columns/schema.js";
import { type Encoded, NumberVector, type Vector } from "../../../core/columns/vector.js";
import { CodeCache, leadersOf } from "./code-cache.js";

let zeros = new Int32Array(0);

type Key = Vector | Encoded;

/** Numbers the distinct values of some of the keys, from 0 in the order of their first rows. */
interface Numbering {
  readonly size: number;
  /** `keys` are all the keys, of which it reads its own. */
  numbersOf(keys: readonly Key[], count: number): Int32Array;
  /** Each of its keys by position, with a row for each number. */
  values(): [number, Selection][];
  byteSize(): number;
}

/**
 * Numbers the groups of rows that agree on their keys. Keys that come as codes are looked up once for each code, and so
 * the text of a dictionary or of a build side is not read for each row.
 */
export class Groups {
  private numbering: Numbering | null = null;

  constructor(private readonly types: readonly FieldType[]) {}

  /** With no keys there is one group, even of no rows. */
  get size(): number {
    return this.types.length === 0 ? 1 : (this.numbering?.size ?? 0);
  }

  /** The group of each row of a batch of keys, in an array that must not be written to. */
  numbersOf({ columns, count }: Batch): Int32Array {
    if (columns.length === 0) {
      if (zeros.length < count) zeros = new Int32Array(count);
      return zeros.subarray(0, count);
    }
    const keys = columns.map((column) => column.encoded() ?? column.vector());
    this.numbering ??= numberingFor(this.types, keys);
    return this.numbering.numbersOf(keys, count);
  }

  /** A row for each group. */
  keys(): Batch {
    const values = (this.numbering?.values() ?? []).sort(([a], [b]) => a - b);
    return new Batch(
      this.size,
      values.map(([, column]) => column),
    );
  }

  byteSize(): number {
    return this.numbering?.byteSize() ?? 0;
  }
}

/**
 * Keys that share their codes, as a build side's columns do, are numbered first and together, and so is each key of
 * bytes. Their codes then help even if other keys have none. The first batch only guides this: any numbering takes keys
 * in any form.
 */
function numberingFor(types: readonly FieldType[], first: readonly Key[]): Numbering {
  const all = [...types.keys()];
  const tuples = (own: number[], parts: Numbering[] = []): Numbering => new Tuples(types, own, parts);
  // Which of two equal intervals a group shows depends on its own rows, so intervals are never numbered apart.
  const leaders = leadersOf(first.map((key, i) => (isEncoded(key) && types[i] !== "interval" ? key : null)));
  const families = all.map((leader) => all.filter((i) => leaders[i] === leader));
  const isBytes = (i: number): boolean => isVariable(types[i]) && types[i] !== "interval";
  const apart = families.filter((family) => family.length > 1 || family.some(isBytes));
  if (apart.length === 0 || apart[0].length === all.length) return new ByCodes(all, tuples(all));
  const rest = all.filter((i) => !apart.flat().includes(i));
  const isPair = apart.length + rest.length === 2 && rest.every((i) => types[i] !== "interval");
  const parts = (isPair && rest.length > 0 ? [...apart, rest] : apart).map((own) => new ByCodes(own, tuples(own)));
  return new ByCodes(all, isPair ? new Pairs(parts[0], parts[1]) : tuples(rest, parts));
}

function isEncoded(key: Key): key is Encoded {
  return "codes" in key;
}

/** By a table of its own keys' values and of its parts' numbers. */
class Tuples implements Numbering {
  private readonly table: KeyTable;

  constructor(
    types: readonly FieldType[],
    private readonly own: readonly number[],
    private readonly parts: readonly Numbering[],
  ) {
    this.table = new KeyTable([...own.map((i) => types[i]), ...parts.map(() => "int32" as const)]);
  }

  get size(): number {
    return this.table.size;
  }

  numbersOf(keys: readonly Key[], count: number): Int32Array {
    const values = this.own.map((i) => keys[i]).map((key) => (isEncoded(key) ? key.dictionary.take(key.codes) : key));
    const numbers = this.parts.map((part) => new NumberVector(new Float64Array(part.numbersOf(keys, count))));
    return this.table.insert([...values, ...numbers], count);
  }

  values(): [number, Selection][] {
    const vectors = this.table.keys();
    const numbers = vectors.slice(this.own.length).map((vector) => new Int32Array(asNumbers(vector).values));
    return [
      ...this.own.map((position, i): [number, Selection] => [position, new Selection(vectors[i])]),
      ...this.parts.flatMap((part, i) => valuesAt(part, numbers[i])),
    ];
  }

  byteSize(): number {
    return this.parts.reduce((sum, part) => sum + part.byteSize(), this.table.byteSize());
  }
}

/** By the numbers of two parts, which mostly need no hashing. */
class Pairs implements Numbering {
  private readonly table = new PairTable();

  constructor(
    private readonly one: Numbering,
    private readonly other: Numbering,
  ) {}

  get size(): number {
    return this.table.size;
  }

  numbersOf(keys: readonly Key[], count: number): Int32Array {
    const [ones, others] = [this.one.numbersOf(keys, count), this.other.numbersOf(keys, count)];
    return this.table.insert(ones, others, this.one.size, this.other.size);
  }

  values(): [number, Selection][] {
    const [ones, others] = this.table.pairs();
    return [...valuesAt(this.one, ones), ...valuesAt(this.other, others)];
  }

  byteSize(): number {
    return this.table.byteSize() + this.one.byteSize() + this.other.byteSize();
  }
}

function valuesAt(part: Numbering, numbers: Int32Array): [number, Selection][] {
  return part.values().map(([position, column]) => [position, column.pick(numbers, new Map(), false)]);
}

/** Asks another numbering only about codes that are new, in batches where all its keys have them. */
class ByCodes implements Numbering {
  private readonly cache = new CodeCache();

  constructor(
    private readonly own: readonly number[],
    private readonly inner: Numbering,
  ) {}

  get size(): number {
    return this.inner.size;
  }

  numbersOf(keys: readonly Key[], count: number): Int32Array {
    const own = this.own.map((i) => keys[i]);
    const cached =
      own.every(isEncoded) &&
      this.cache.numbers(own, (rows) => {
        const leaders = leadersOf(own);
        const picked = [...keys];
        const codes = own.map((key, i) => (leaders[i] === i ? compose(key.codes, rows) : rows));
        for (const [i, { dictionary }] of own.entries()) picked[this.own[i]] = { dictionary, codes: codes[leaders[i]] };
        return this.inner.numbersOf(picked, rows.length);
      });
    return cached || this.inner.numbersOf(keys, count);
  }

  values(): [number, Selection][] {
    return this.inner.values();
  }

  byteSize(): number {
    return this.inner.byteSize();
  }
}
