import { type Field, sameFields, type Value } from "../../services/core/columns/schema.js";
import { valueText } from "../../services/core/columns/text.js";
import { GeoshardError } from "../../services/core/errors.js";
import {
  FieldsTooNarrow,
  type ReadOptions,
  RecordError,
  type Scan,
} from "../../services/core/formats/contract/format.js";
import { mergeFields } from "../../services/core/formats/contract/widen.js";
import { openReader, type TextFormat, textWriter } from "../../services/core/formats/registry.js";
import { bufferSource } from "../../services/core/io/byte-source.js";
import type { Block } from "../../services/core/rows/block.js";
import { BlockBuilder } from "../../services/core/rows/builder.js";
import { NO_OPTIONS } from "../../services/core/rpc/wire.js";

export { NO_OPTIONS };

/** Reads a file in one process by the rules of format.ts. Geometry comes back as WKT, and is needed unless `anyShape`. */
export async function readText(
  name: string,
  text: string | Buffer,
  options: Partial<ReadOptions> & { skip?: boolean; anyShape?: boolean } = {},
  bytes = 1e9,
) {
  const reader = await openReader(bufferSource(name, Buffer.from(text)), { ...NO_OPTIONS, ...options });
  if (reader.noGeometry && !options.anyShape) throw new GeoshardError("bad-input", reader.noGeometry);
  let { fields, crs } = await reader.guessSchema();
  let wrongGuesses = 0;
  let rejects = [];

  async function attempt(scan: Scan): Promise<{ blocks: Block[]; bad: [RecordError, string][]; error?: unknown }> {
    const blocks = [];
    const bad = [];
    const reject = options.skip ? (error, text) => bad.push([error, text]) : undefined;
    try {
      for await (const block of reader.read({ ...scan, reject })) blocks.push(block);
      return { blocks, bad };
    } catch (error) {
      return { blocks, bad, error };
    }
  }

  async function pass(): Promise<Block[] | null> {
    const blocks = [];
    const progress = { start: 0, end: 0, places: 0 };
    let places = 0;
    rejects = [];
    for (const split of reader.splits(bytes)) {
      const start = progress.end;
      let scan = { split, fields, firstOrdinal: 0, progress };
      let result = await attempt(scan);
      if (progress.start !== start) {
        wrongGuesses++;
        scan = { ...scan, split: { start, end: split.end, exact: true } };
        result = await attempt(scan);
      }
      try {
        if (result.error instanceof FieldsTooNarrow) {
          const wider = mergeFields(
            fields,
            await reader.widen({ ...scan, reject: options.skip ? () => {} : undefined }),
          );
          if (sameFields(wider, fields)) throw new Error("widening changed nothing");
          fields = wider;
          return null;
        }
        if (result.error) throw result.error;
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        throw new Error(`${name} ${error.unit} ${places + error.place}: ${error.message}`);
      }
      for (const [error, text] of result.bad) rejects.push([`${error.unit} ${places + error.place}`, text]);
      places += progress.places;
      blocks.push(...result.blocks);
    }
    return blocks;
  }

  let blocks = await pass();
  while (blocks === null) blocks = await pass();
  const rows = blocks.flatMap((block) =>
    Array.from({ length: block.count }, (_, row) =>
      fields.map(({ type }, field) => {
        const value = block.getValue(row, field);
        return value instanceof Uint8Array ? valueText(value, type) : value;
      }),
    ),
  );
  const columns = fields.map(({ name, type }) => `${name}:${type}`).join(" ");
  return { columns, rows, crs, wrongGuesses, rejects, details: reader.details, warnings: reader.warnings };
}

/** Writes the first row as one block and the rest as another, so that both ways of joining pieces are used. */
export function writeText(format: TextFormat, fields: Field[], rows: Value[][], raw = false): string {
  const writer = textWriter(format, { fields, crs: null }, raw);
  const pieces = [rows.slice(0, 1), rows.slice(1)].map((part) => {
    const builder = new BlockBuilder(fields);
    for (const row of part) {
      builder.beginRow();
      for (const [field, value] of row.entries()) builder.setValue(field, value);
      builder.endRow(0);
    }
    return Buffer.from(writer.encode(builder.finish())).toString();
  });
  return writer.header + pieces.filter(Boolean).join(writer.separator) + writer.footer;
}
