/** Runs plans, and hands their news to the caller. */

import { adviceFor, advised } from "../core/advice.js";
import type { Field, Schema } from "../core/columns/schema.js";
import { rowDecoder } from "../core/encoders/decode.js";
import { Disconnected, GeoshardError } from "../core/errors.js";
import { Block } from "../core/rows/block.js";
import { BlockAssembler } from "../core/rows/block-assembler.js";
import { batchOf } from "../core/rows/to-batch.js";
import type * as wire from "../core/rpc/generated/index.js";
import { decodeFields, decodeSchema, resultFormats } from "../core/rpc/wire.js";
import type { Serializers } from "../core/serializers/registry.js";
import { counted, sizeText } from "../core/words.js";
import type { Connection } from "./connection.js";
import type { RunOptions } from "./types.js";

/** How to get a dataset's rows. `plan` and `bare` are functions, as they may depend on what `needs` finds. */
export interface Recipe {
  readonly connection: Connection;
  readonly serializers: Serializers;
  /** What must happen before each job, such as an upload. */
  readonly needs: readonly ((options: RunOptions) => Promise<void> | void)[];
  readonly plan: () => wire.PlanInit;
  /** Whether a row is the value of the only column, instead of an object. */
  readonly bare: () => boolean;
  /** Whether it is run for its side effects. */
  readonly effects?: boolean;
  /** Whether its effects come in steps, so that a job that fails has had some of them. */
  readonly stepwise?: boolean;
}

export type Action = Omit<wire.ExecuteRequestInit, "plan">;

/** A recipe whose plan also reads the others. */
export function including(recipe: Recipe, others: readonly Recipe[]): Recipe {
  const all = [recipe, ...others];
  return {
    ...recipe,
    needs: [...new Set(all.flatMap(({ needs }) => needs))],
    effects: all.some(({ effects }) => effects),
    stepwise: all.some(({ stepwise }) => stepwise),
  };
}

export async function prepared({ needs, plan }: Recipe, options: RunOptions): Promise<wire.PlanInit> {
  if (needs.length > 0) await Promise.all(needs.map((need) => need(options)));
  return plan();
}

/** A job with no effects is run again if the driver goes away before it has delivered anything. */
export async function* responsesOf(
  recipe: Recipe,
  action: Action,
  options: RunOptions,
): AsyncGenerator<wire.ExecuteResponse> {
  const pause = recipe.connection.retrier(options.signal);
  for (let delivered = false; ; ) {
    try {
      for await (const response of tryOnce(recipe, action, options)) {
        delivered ||= response.schema !== null || response.rejects.length > 0;
        yield response;
      }
      return;
    } catch (error) {
      const effects = action.save || action.writeParts || recipe.effects;
      if (delivered || (effects && error instanceof Disconnected)) throw advised(recipe.connection.reader, error);
      await pause(error);
      if (recipe.stepwise) throw error;
    }
  }
}

async function* tryOnce(recipe: Recipe, action: Action, options: RunOptions): AsyncGenerator<wire.ExecuteResponse> {
  const { signal, onSchema, onProgress, onStats, onReject, onWarning = emitWarning } = options;
  let complete = false;
  for await (const response of recipe.connection.execute(
    { ...action, sendRejects: onReject !== undefined, plan: await prepared(recipe, options) },
    signal,
  )) {
    const { schema, progress, warnings, summary } = response;
    for (const warning of warnings) onWarning(adviceFor(recipe.connection.reader, warning));
    for (const reject of response.rejects) await onReject?.(reject);
    if (schema) onSchema?.(decodeSchema(schema));
    if (progress) onProgress?.(progress);
    yield response;
    if (!summary) continue;
    complete = true;
    const { explanation: _explanation, parts: _parts, ...stats } = summary;
    onStats?.(stats);
  }
  if (!complete) throw new Disconnected("unavailable", "The driver ended the result before it was complete.");
}

export async function summaryOf(recipe: Recipe, action: Action, options: RunOptions): Promise<wire.JobSummary> {
  const summaries: wire.JobSummary[] = [];
  for await (const { summary } of responsesOf(recipe, action, options)) if (summary) summaries.push(summary);
  return summaries[0];
}

/** The result's schema, then its blocks. */
export async function* fetchBlocks(
  recipe: Recipe,
  options: RunOptions,
  lonLat = false,
): AsyncGenerator<Schema | Block> {
  const assembler = new BlockAssembler();
  let fields: readonly Field[] = [];
  for await (const { schema, data } of responsesOf(
    recipe,
    { fetch: { format: resultFormats.encode("blocks"), lonLat, head: options.head } },
    options,
  )) {
    if (schema) {
      fields = decodeFields(schema.fields);
      yield decodeSchema(schema);
    }
    yield* assembler.push(fields, data);
  }
}

/** The rows, a block at a time. */
export async function* fetchRows(
  recipe: Recipe,
  options: RunOptions,
  check?: (block: Block) => void,
): AsyncGenerator<unknown[]> {
  for await (const block of fetchBlocks(recipe, options)) {
    if (!(block instanceof Block)) continue;
    check?.(block);
    const read = rowDecoder(block.fields, batchOf(block), recipe.bare(), recipe.serializers);
    yield Array.from({ length: block.count }, (_, row) => read(row));
  }
}

export function emitWarning(warning: string): void {
  process.emitWarning(warning, "GeoshardWarning");
}

const COLLECTED_ROWS = 2_000_000;
const BYTES_PER_ROW = 256;

/** The rows in one array, up to a number of rows and a size that goes with it. */
export async function collectRows(recipe: Recipe, options: RunOptions & { maxRows?: number }): Promise<unknown[]> {
  const { maxRows = COLLECTED_ROWS } = options;
  const maxBytes = Math.max(maxRows, COLLECTED_ROWS) * BYTES_PER_ROW;
  const rows: unknown[] = [];
  let bytes = 0;
  const check = (block: Block): void => {
    bytes += block.bytes.length;
    if (rows.length + block.count <= maxRows && bytes <= maxBytes) return;
    const limit = `collect() holds at most ${counted(maxRows, "row")} and ${sizeText(maxBytes)}`;
    throw new GeoshardError(
      "exhausted",
      `${limit}. Stream with "for await (const row of dataset)" or write(), or raise maxRows.`,
    );
  };
  for await (const block of fetchRows(recipe, options, check)) for (const row of block) rows.push(row);
  return rows;
}
