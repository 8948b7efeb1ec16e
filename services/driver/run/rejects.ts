/** Tells the client of the rows that a survey skipped. */
import { StringDecoder } from "node:string_decoder";
import type * as wire from "../../core/rpc/generated/index.js";
import { sumOf } from "../../core/sum.js";
import { counted } from "../../core/words.js";
import type { Job } from "../cluster/job.js";
import { fetchOutput } from "./results.js";
import type { Part } from "./survey-pass.js";

export async function reportRejects(job: Job, parts: readonly Part[]): Promise<void> {
  const total = sumOf(parts, ({ found }) => found.rejected);
  let warned = false;
  let before = 0;
  for (const [i, { scan, found, task }] of parts.entries()) {
    before = parts[i - 1]?.scan.file === scan.file ? before + parts[i - 1].found.places : 0;
    if (!found.firstRejected) continue;
    const located = ({ unit, place, cause }: wire.BadRecord, text = ""): wire.Reject => ({
      file: scan.file?.name ?? "",
      place: `${unit} ${before + place}`,
      cause,
      text,
    });
    const { file, place, cause } = located(found.firstRejected);
    if (!warned) job.warnings.push(`Skipped ${counted(total, "bad row")}. The first is ${file} ${place}: ${cause}`);
    warned = true;
    const { sendRejects } = job;
    if (!sendRejects) return;
    const decoder = new StringDecoder();
    let rest = "";
    await fetchOutput(job, task, async (bytes) => {
      const lines = (rest + decoder.write(bytes)).split("\n");
      rest = lines.pop() ?? "";
      await sendRejects(
        lines
          .map((line): wire.BadRecord & { text: string } => JSON.parse(line))
          .map((record) => located(record, record.text)),
      );
    });
  }
}
