import { once } from "node:events";
import { PassThrough } from "node:stream";
import type { Reject } from "../../client/index.js";
import { textWriter } from "../../core/formats/registry.js";
import { writeWhole } from "../../core/output/whole-file.js";
import { BlockBuilder } from "../../core/rows/builder.js";

const COLUMNS = ["file", "place", "cause", "text"] as const;

export interface RejectsFile {
  readonly add: (reject: Reject) => Promise<void> | undefined;
  /** A command that fails before it has skipped a row leaves an earlier file as it was. */
  close(hasFailed: boolean): Promise<void>;
}

/** A CSV file of the rows that were skipped, each with its place, its cause and its own text. */
export function openRejects(path: string): RejectsFile {
  const fields = COLUMNS.map((name) => ({ name, type: "string" }) as const);
  const writer = textWriter("csv", { fields, crs: null });
  const builder = new BlockBuilder(fields);
  const text = new PassThrough();
  text.write(writer.header);
  let isEmpty = true;
  let written: Promise<void> | undefined;
  const flush = async (): Promise<void> => {
    written ??= writeWhole(path, text);
    written.catch(() => {});
    if (!text.write(writer.encode(builder.finish())))
      await Promise.race([once(text, "drain").catch(() => written), written]);
  };
  return {
    add(reject) {
      isEmpty = false;
      builder.beginRow();
      for (const [i, name] of COLUMNS.entries()) builder.setString(i, reject[name]);
      builder.endRow(0);
      return builder.isFull ? flush() : undefined;
    },
    async close(hasFailed) {
      if (hasFailed && isEmpty) return;
      await flush();
      text.end();
      await written;
    },
  };
}
