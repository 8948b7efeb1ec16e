/** A file as one part of a table: with the columns that its folders give it, and its own under the table's names. */

import { Batch, Selection } from "../../columns/batch.js";
import { constantVector } from "../../columns/build.js";
import { type Field, type FieldType, GEOMETRY, type Value } from "../../columns/schema.js";
import type { Statistics } from "../../columns/statistics.js";
import { GeoshardError } from "../../errors.js";
import { Block } from "../../rows/block.js";
import { conform } from "../../rows/conform.js";
import type { FileReader, Scan } from "../contract/format.js";
import { mergeFields } from "../contract/widen.js";
import { given, isGivenType } from "../text/column-types.js";
import { BadRecord } from "../text/window.js";

export interface Constant {
  readonly type: FieldType;
  readonly value: Value;
}

export interface TablePart {
  readonly file: string;
  readonly constants: ReadonlyMap<string, Constant>;
  /** From the file's name for a column to the table's, where they differ. */
  readonly renamed: ReadonlyMap<string, string>;
}

/** From the text in a folder's name, which is empty for a null. */
export function constantOf(file: string, key: string, type: FieldType, text: string): Constant {
  try {
    return { type, value: text === "" || !isGivenType(type) ? null : given(file, key, type).read(text) };
  } catch (error) {
    throw error instanceof BadRecord
      ? new GeoshardError("bad-input", `The folder of ${file}: ${error.message}`)
      : error;
  }
}

/** What a filter can tell of some rows without reading them. */
export function constantStatistics({ constants }: TablePart, rows: number): [string, Statistics][] {
  return Array.from(constants, ([name, { value }]) => [
    name,
    value === null ? { bytes: 0, nulls: rows } : { bytes: rows * 8, min: value, max: value, nulls: 0, distinct: 1 },
  ]);
}

/** The file's fields as the table has them. Those of its folders come after the others, and before a last `geometry`. */
export function partFields({ constants, renamed }: TablePart, own: readonly Field[]): Field[] {
  const fields = own.map((field) => ({ ...field, name: renamed.get(field.name) ?? field.name }));
  const added = Array.from(constants, ([name, { type }]) => ({ name, type }));
  return fields.toSpliced(fields.at(-1)?.name === GEOMETRY ? -1 : fields.length, 0, ...added);
}

export function asTablePart(reader: FileReader, part: TablePart): FileReader {
  const { file, constants, renamed } = part;
  if (constants.size + renamed.size === 0) return reader;
  const ownNames = new Map(Array.from(renamed, ([own, shown]) => [shown, own]));
  const values = new Map(Array.from(constants, ([name, { value }]) => [name, value]));
  const shownName = (name: string): string => renamed.get(name) ?? name;
  const shown = (fields: readonly Field[]): Field[] =>
    fields.map((field) => ({ ...field, name: shownName(field.name) }));
  const own = <T extends Field>(fields: readonly T[]): T[] =>
    fields.flatMap((field) =>
      constants.has(field.name) ? [] : { ...field, name: ownNames.get(field.name) ?? field.name },
    );
  const ownScan = ({ notes, ...scan }: Scan): Scan => ({
    ...scan,
    fields: own(scan.fields),
    notes: notes && {
      locate: notes.locate.bind(notes),
      missing: (column, mark) => notes.missing(shownName(column), mark),
    },
  });
  const { knownSplits, readBatches } = reader;
  return {
    ...reader,
    async guessSchema() {
      const schema = await reader.guessSchema();
      return { ...schema, fields: partFields(part, schema.fields) };
    },
    knownSplits:
      knownSplits &&
      ((bytes) =>
        knownSplits(bytes).map((split) => {
          const known = Array.from(split.statistics, ([key, one]) => [key.replace(/^[^\0]*/, shownName), one] as const);
          return { ...split, statistics: new Map([...known, ...constantStatistics(part, split.end - split.start)]) };
        })),
    widen: async (scan) => mergeFields(scan.fields, shown(await reader.widen(ownScan(scan)))),
    async *read(scan) {
      for await (const block of reader.read(ownScan(scan)))
        yield conform(new Block(shown(block.fields), block.bytes), scan.fields, file, values);
    },
    readBatches:
      readBatches &&
      async function* ({ split, columns }) {
        for await (const batch of readBatches({ split, columns: own(columns) })) {
          let next = 0;
          const constant = (name: string, type: FieldType): Selection =>
            new Selection(constantVector(type, values.get(name) ?? null, batch.count));
          yield new Batch(
            batch.count,
            columns.map(({ name, type }) => (values.has(name) ? constant(name, type) : batch.columns[next++])),
          );
        }
      },
  };
}
