/**
 * `npm run fuzz -- [--count 500] [--seed 1] [--data 1] [--extra-rows 0] [--shrink 10]`: compares generated queries with
 * PostGIS. `--data` is the seed of the tables' rows, and `--shrink` is how many failures are made smaller.
 */
import { parseArgs } from "node:util";
import { failureText, startFuzzer } from "./fuzz.js";

const ROUND = 100;

const number = (fallback: number) => ({ type: "string", default: String(fallback) }) as const;
const { values } = parseArgs({
  options: { count: number(500), seed: number(1), data: number(1), "extra-rows": number(0), shrink: number(10) },
});
if (!Object.values(values).every((value) => /^\d+$/.test(value))) throw new Error("Each flag takes a whole number.");
const [count, first, shrink] = [values.count, values.seed, values.shrink].map(Number);

const fuzzer = await startFuzzer({ seed: Number(values.data), extraRows: Number(values["extra-rows"]) });
const total = { withRows: 0, empty: 0, skipped: 0, failed: 0 };
const started = performance.now();
try {
  for (let done = 0; done < count; done += ROUND) {
    const { withRows, empty, skipped, failures } = await fuzzer.run(first + done, Math.min(ROUND, count - done));
    for (const { seed, reason } of skipped) console.log(`Seed ${seed} was skipped: ${reason}`);
    for (const failure of failures) {
      console.log(`\n${failureText(total.failed++ < shrink ? await fuzzer.shrink(failure) : failure)}\n`);
    }
    total.withRows += withRows.length;
    total.empty += empty.length;
    total.skipped += skipped.length;
    const compared = total.withRows + total.empty;
    const seconds = Math.round((performance.now() - started) / 1000);
    console.log(
      `${compared} compared (${total.withRows} with rows), ${total.failed} failed, ${total.skipped} skipped, in ${seconds} s`,
    );
  }
} finally {
  await fuzzer.close();
}
process.exitCode = total.failed > 0 ? 1 : 0;
