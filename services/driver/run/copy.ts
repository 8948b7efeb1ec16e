/** `COPY (...) TO 'file'`: the driver writes the rows that the executors send it. */
import { formatOfPath, outputFormat, packedFor, titleOfPath } from "../../core/output/formats.js";
import { writeSidecars } from "../../core/output/sidecars.js";
import { writeWhole } from "../../core/output/whole-file.js";
import type { Job } from "../cluster/job.js";
import { writableFile } from "../cluster/user-paths.js";
import type { Sources } from "../sql/context/sources.js";
import type { CopyOptions } from "../sql/statement.js";
import type { Action } from "./actions.js";
import { encoding } from "./encode-file.js";

/**
 * Refuses a path or a format that will not do, before any work is done. The file appears only once every row has been
 * read, so it may be an input of the job.
 */
export async function copying(job: Job, sources: Sources, path: string, options: CopyOptions): Promise<Action> {
  const target = await writableFile(job.cluster, path);
  const format = options.format
    ? outputFormat(options.format.toLowerCase())
    : formatOfPath(path, "or add (FORMAT csv)");
  return encoding(job, sources, { format, raw: options.raw, title: titleOfPath(path) }, async (chunks, schema) => {
    await writeWhole(target, packedFor(path, format, chunks));
    if (format === "csv" || format === "tsv") await writeSidecars(target, schema, job.warnOnce);
  });
}
