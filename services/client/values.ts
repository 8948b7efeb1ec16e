/** A program's own values as a source: encoded here, and uploaded by the first action. */

import { randomUUID } from "node:crypto";
import { RowEncoder } from "../core/encoders/encode.js";
import type { Encoder } from "../core/encoders/encoder.js";
import { inferEncoder } from "../core/encoders/infer.js";
import { GeoshardError, usageError } from "../core/errors.js";
import { blocksFooter } from "../core/formats/blocks/blocks.js";
import { BlockBuilder } from "../core/rows/builder.js";
import type { Serializers } from "../core/serializers/registry.js";
import type { Recipe } from "./actions.js";
import type { Connection } from "./connection.js";
import { crsOf, isGeoJson, rowsOf, withColumns } from "./geojson.js";
import type { GeoJson } from "./geojson-types.js";
import type { FromOptions, RunOptions } from "./types.js";

const INFERRED_FROM = 1000;
/** Each block is a partition, so this many rows is also what one task gets. */
const BLOCK_ROWS = 1 << 14;

/** Ends a lease once no dataset can use it any more. */
export const forgotten = new FinalizationRegistry<{ connection: Connection; id: string }>(
  ({ connection, id }) => void connection.release(id),
);

export function valuesRecipe<T>(
  given: Iterable<T> | AsyncIterable<T> | GeoJson,
  options: FromOptions<T>,
  { connection, serializers }: Pick<Recipe, "connection" | "serializers">,
): Recipe {
  const values = isGeoJson(given) ? (rowsOf(given) as T[]) : given;
  const { crs = isGeoJson(given) ? crsOf(given) : undefined } = options;
  if (!(values instanceof Object && (Symbol.iterator in values || Symbol.asyncIterator in values))) {
    throw usageError("from() takes an array, another iterable, an async iterable or GeoJSON.");
  }
  let holdsGeoJson = values !== given;
  let id = "";
  let epoch = 0;
  let { encoder } = options;
  let upload: Promise<void> | undefined;

  async function* file(): AsyncGenerator<Uint8Array> {
    const lengths: number[] = [];
    let writer: Writer<T> | undefined;
    for await (const own of groupsOf(values)) {
      holdsGeoJson ||= !encoder && own.length > 0 && own.every(isGeoJson);
      const group = holdsGeoJson && values === given ? (own.map(withColumns) as T[]) : own;
      encoder ??= inferEncoder(group.slice(0, Array.isArray(values) ? undefined : INFERRED_FROM), holdsGeoJson);
      writer ??= new Writer(encoder, serializers, options.encoder === undefined);
      for (const bytes of writer.blocksOf(group)) {
        lengths.push(bytes.length);
        yield bytes;
      }
    }
    yield blocksFooter({ fields: encoder?.fields ?? [], lengths });
  }

  const need = ({ signal }: RunOptions): Promise<void> => {
    // An array can be read again, after a failure or a restart of the driver. Another iterable has been used up.
    if (upload && (epoch === connection.epoch || !Array.isArray(values))) return upload;
    [id, epoch] = [randomUUID(), connection.epoch];
    forgotten.register(need, { connection, id });
    upload = connection.upload(id, file(), signal);
    upload.catch(() => {
      epoch = -1;
    });
    return upload;
  };
  return {
    connection,
    serializers,
    needs: [need],
    bare: () => encoder?.bare ?? false,
    plan: () => ({
      read: { files: [{ upload: id, name: "values" }], options: { format: "blocks", crs } },
    }),
  };
}

/** At least one group, which is the whole of an array. */
async function* groupsOf<T>(values: Iterable<T> | AsyncIterable<T>): AsyncGenerator<T[]> {
  if (Array.isArray(values)) return yield values;
  let group: T[] = [];
  for await (const value of values) {
    if (group.push(value) < BLOCK_ROWS) continue;
    yield group;
    group = [];
  }
  yield group;
}

class Writer<T> {
  private readonly rows: RowEncoder;
  private readonly builder: BlockBuilder;
  /** The columns of an inferred struct. Any other property would be lost. */
  private readonly known: Set<string> | null;
  private count = 0;

  constructor(
    { fields, bare }: Encoder<T>,
    serializers: Serializers,
    private readonly inferred: boolean,
  ) {
    this.rows = new RowEncoder(fields, bare, serializers);
    this.builder = new BlockBuilder(fields);
    this.known = inferred && !bare ? new Set(fields.map(({ name }) => name)) : null;
  }

  *blocksOf(values: readonly T[]): Generator<Uint8Array> {
    const { builder } = this;
    for (const value of values) {
      this.add(value);
      if (builder.isFull || builder.count === BLOCK_ROWS) yield builder.finish().bytes;
    }
    if (builder.count > 0) yield builder.finish().bytes;
  }

  private add(value: T): void {
    try {
      const stray = this.known && Object.keys(value ?? {}).find((name) => !this.known?.has(name));
      if (stray) throw usageError(`The property "${stray}" is in none of the first ${INFERRED_FROM} values.`);
      this.builder.addRow(this.rows.encode(value), this.count++);
    } catch (error) {
      if (error instanceof GeoshardError)
        error.message = `Value ${this.count} of from(): ${error.message}${this.inferred ? " Give an encoder." : ""}`;
      throw error;
    }
  }
}
