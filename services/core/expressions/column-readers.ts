/** Reads and tests a batch's column in place. Each closure is a hot loop's body, so none shares code with another. */

import type { FieldType, Value } from "../columns/schema.js";
import { type Batch, columnNamed } from "../rows/batch.js";

export type RowFunction = (row: number) => Value;
export type Compiled = (batch: Batch) => RowFunction;

export function columnReader(name: string): Compiled {
  return (batch) => {
    const { source, field } = columnNamed(batch, name);
    const { block, rows } = batch.sources[source];
    switch (block.fields[field].type) {
      case "double":
        return (i) => (rows[i] < 0 || block.isNull(rows[i], field) ? null : block.getDouble(rows[i], field));
      case "int64":
        return (i) => (rows[i] < 0 || block.isNull(rows[i], field) ? null : block.getInt64(rows[i], field));
      default:
        return (i) => (rows[i] < 0 ? null : block.getValue(rows[i], field));
    }
  };
}

export function nullTest(name: string): Compiled {
  return (batch) => {
    const { source, field, type } = columnNamed(batch, name);
    const { block, rows } = batch.sources[source];
    return type === "null" ? () => true : (i) => rows[i] < 0 || block.isNull(rows[i], field);
  };
}

/** `outcomes` are the results for a column that is below, at and above the limit, which is not NaN. */
export function limitTest(name: string, type: FieldType, limit: number, outcomes: readonly boolean[]): Compiled {
  const [below, at, above] = outcomes;
  const isDouble = type === "double";
  const isNarrow = type === "int32" || type === "date";
  return (batch) => {
    const { source, field } = columnNamed(batch, name);
    const { block, rows } = batch.sources[source];
    const { view } = block;
    return (i) => {
      const row = rows[i];
      if (row < 0 || block.isNull(row, field)) return null;
      const slot = block.slot(row, field);
      // An int64 past 2^53 is rounded, which cannot carry it across a limit that is a safe integer.
      const x = isDouble
        ? view.getFloat64(slot, true)
        : isNarrow
          ? view.getInt32(slot, true)
          : view.getInt32(slot + 4, true) * 0x100000000 + view.getUint32(slot, true);
      return x < limit ? below : x === limit ? at : above;
    };
  };
}

/** Compares the stored UTF-8, and makes no string. */
export function textTest(name: string, text: string, whenEqual: boolean): Compiled {
  const wanted = Buffer.from(text);
  return (batch) => {
    const { source, field } = columnNamed(batch, name);
    const { block, rows } = batch.sources[source];
    const { bytes } = block;
    return (i) => {
      const row = rows[i];
      if (row < 0 || block.isNull(row, field)) return null;
      if (block.length(row, field) !== wanted.length) return !whenEqual;
      const start = block.start(row, field);
      for (let k = 0; k < wanted.length; k++) if (bytes[start + k] !== wanted[k]) return !whenEqual;
      return whenEqual;
    };
  };
}
