import type { Schema } from "../columns/schema.js";
import type { Block } from "../rows/block.js";
import type * as wire from "../rpc/generated/index.js";
import { resultFormats } from "../rpc/wire.js";
import type { Warn } from "../warnings.js";
import { counted } from "../words.js";

/** A result is the header, the pieces that executors encode with the separator between them, and the footer. */
export interface ResultWriter {
  readonly header: Uint8Array;
  readonly separator: Uint8Array;
  readonly footer: Uint8Array;
  encode(block: Block): Uint8Array;
  /** The CSV cells so far that were guarded against running as formulas. */
  guarded(): number;
}

/** `option` is how the user turns the guard off. */
export function guardWarning(cells: number, option: string): string {
  return `Put a ' before ${counted(cells, "cell")} that a spreadsheet would run as a formula. ${option} turns this off.`;
}

const NOTHING = new Uint8Array(0);

const BLOCKS: ResultWriter = {
  header: NOTHING,
  separator: NOTHING,
  footer: NOTHING,
  encode: (block) => block.bytes,
  guarded: () => 0,
};

export async function resultWriter(
  { format: asked, raw }: Pick<wire.Fetch, "format" | "raw">,
  schema: Schema,
  warn?: Warn,
): Promise<ResultWriter> {
  const format = resultFormats.decode(asked);
  if (format === "blocks") return BLOCKS;
  if (format === "pmtiles") throw new Error("Tiles are not encoded a block at a time.");
  const { textSchema, withNestedAsJson } = await import("../rows/nested-text.js");
  // The driver turns these blocks into values, as it must cut them into messages.
  if (format === "values") return { ...BLOCKS, encode: (block) => withNestedAsJson(block).bytes };
  if (format === "arrows") {
    const pieces = await (await import("../formats/arrow/writer.js")).arrowPieces(textSchema(schema));
    return { ...BLOCKS, ...pieces, encode: (block) => pieces.encode(withNestedAsJson(block)) };
  }
  const writer = (await import("../formats/registry.js")).textWriter(format, textSchema(schema), raw, warn);
  return {
    header: Buffer.from(writer.header),
    separator: Buffer.from(writer.separator),
    footer: Buffer.from(writer.footer),
    encode: (block) => writer.encode(withNestedAsJson(block)),
    guarded: () => writer.guarded ?? 0,
  };
}
