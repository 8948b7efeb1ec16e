import { Batch, compose, Selection } from "../../../core/columns/batch.js";
import { KeyTable } from "../../../core/columns/key-table.js";
import { asNumbers } from "../../../core/columns/layouts.js";
import { type FieldType, isVariable } from "../../../core/columns/schema.js";
import { type Encoded, NumberVector, type Vector } from "../../../core/columns/vector.js";
import { CodeCache } from "./code-cache.js";

let zeros = new Int32Array(0);

/**
 * Numbers the groups of rows that agree on their keys. Keys that come as codes are looked up once for each code, and so
 * the text of a dictionary or of a build side is not read for each row.
 */
export class Groups {
  private readonly table: KeyTable;
  /** Where there are several keys, each one of bytes is numbered first, so that its codes help even if others have none. */
  private readonly numbered: readonly (NumberedColumn | null)[];
  private readonly byCodes = new CodeCache();

  constructor(private readonly types: readonly FieldType[]) {
    this.numbered = types.map((type) =>
      types.length > 1 && isVariable(type) && type !== "interval" ? new NumberedColumn(type) : null,
    );
    this.table = new KeyTable(types.map((type, i) => (this.numbered[i] ? "int32" : type)));
  }

  /** With no keys there is one group, even of no rows. */
  get size(): number {
    return this.types.length === 0 ? 1 : this.table.size;
  }

  /** The group of each row of a batch of keys, in an array that must not be written to. */
  numbersOf({ columns, count }: Batch): Int32Array {
    if (columns.length === 0) {
      if (zeros.length < count) zeros = new Int32Array(count);
      return zeros.subarray(0, count);
    }
    const encoded = columns.map((column) => column.encoded());
    const byCodes =
      encoded.every((each) => each !== null) &&
      this.byCodes.numbers(encoded, (rows) => {
        const picked = encoded.map(({ dictionary, codes }) => ({ dictionary, codes: compose(codes, rows) }));
        return this.insert(picked, rows.length);
      });
    if (byCodes) return byCodes;
    return this.insert(
      columns.map((column, i) => encoded[i] ?? column.vector()),
      count,
    );
  }

  /** A row for each group. */
  keys(): Batch {
    const columns = this.table.keys().map((vector, i) => {
      const values = this.numbered[i]?.table.keys()[0];
      return values ? new Selection(values, new Int32Array(asNumbers(vector).values)) : new Selection(vector);
    });
    return new Batch(this.size, columns);
  }

  byteSize(): number {
    return this.numbered.reduce((sum, column) => sum + (column?.table.byteSize() ?? 0), this.table.byteSize());
  }

  private insert(columns: readonly (Vector | Encoded)[], count: number): Int32Array {
    const vectors = columns.map((column, i) => this.numbered[i]?.numbersOf(column) ?? decoded(column));
    return this.table.insert(vectors, count);
  }
}

function decoded(column: Vector | Encoded): Vector {
  return "codes" in column ? column.dictionary.take(column.codes) : column;
}

class NumberedColumn {
  readonly table: KeyTable;
  private readonly byCodes = new CodeCache();

  constructor(type: FieldType) {
    this.table = new KeyTable([type]);
  }

  numbersOf(column: Vector | Encoded): Vector {
    const byCodes =
      "codes" in column &&
      this.byCodes.numbers([column], (rows) => this.insert(column.dictionary.take(compose(column.codes, rows))));
    return new NumberVector(new Float64Array(byCodes || this.insert(decoded(column))));
  }

  private insert(values: Vector): Int32Array {
    return this.table.insert([values], values.length);
  }
}
