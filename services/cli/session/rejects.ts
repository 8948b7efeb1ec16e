import { open } from "node:fs/promises";
import type { Reject } from "../../client/index.js";
import { textWriter } from "../../core/formats/registry.js";
import { cannotWrite } from "../../core/output/whole-file.js";
import { BlockBuilder } from "../../core/rows/builder.js";

const COLUMNS = ["file", "place", "cause", "text"] as const;

export interface RejectsFile {
  readonly add: (reject: Reject) => Promise<void> | undefined;
  close(): Promise<void>;
}

/** A CSV file of the rows that were skipped, each with its place, its cause and its own text. */
export async function openRejects(path: string): Promise<RejectsFile> {
  const file = await open(path, "w").catch((error: unknown) => Promise.reject(cannotWrite(path, error)));
  const fields = COLUMNS.map((name) => ({ name, type: "string" }) as const);
  const writer = textWriter("csv", { fields, crs: null });
  const builder = new BlockBuilder(fields);
  const flush = (): Promise<void> => file.writeFile(writer.encode(builder.finish()));
  await file.writeFile(writer.header);
  return {
    add(reject) {
      builder.beginRow();
      for (const [i, name] of COLUMNS.entries()) builder.setString(i, reject[name]);
      builder.endRow(0);
      return builder.isFull ? flush() : undefined;
    },
    close: () => flush().finally(() => file.close()),
  };
}
