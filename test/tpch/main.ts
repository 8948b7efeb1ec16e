/** `npm run tpch -- [--scale 0.1] [--runs 3] [QUERY...]`: TPC-H here and in DuckDB, from the same Parquet files. */
import { parseArgs } from "node:util";
import { startLocal } from "geoshard";
import { firstDifference, geometricMean, rowsOf } from "../harness/answers.js";
import { startDuckdb, TOLERANCE, tpch } from "./tpch.js";

const MOST_TIMES = 10;
const ALWAYS_ENOUGH_SECONDS = 1;

const { values, positionals } = parseArgs({
  options: { scale: { type: "string", default: "0.1" }, runs: { type: "string", default: "3" } },
  allowPositionals: true,
});
const [scale, runs] = [Number(values.scale), Number(values.runs)];
if (!(scale > 0 && runs >= 1)) throw new Error("--scale and --runs take numbers above 0.");

/** The first run and the median, in seconds. */
async function timed(run: () => Promise<unknown[][]>) {
  const times: number[] = [];
  let rows: unknown[][] = [];
  while (times.length < runs) {
    const start = performance.now();
    rows = await run();
    times.push((performance.now() - start) / 1000);
  }
  return { rows, first: times[0], median: times.toSorted((a, b) => a - b)[times.length >> 1] };
}

const data = tpch(scale);
const numbers = positionals.length > 0 ? positionals.map(Number) : data.queries.map((_, i) => i + 1);
const [geo, duckdb] = await Promise.all([startLocal(), startDuckdb(data)]);
const [wrong, slow, ratios]: number[][] = [[], [], []];
const print = (cells: string[], note = "") =>
  console.log(`${cells.map((cell) => cell.padStart(10)).join("")}  ${note}`);
try {
  print(["query", "rows", "first s", "median s", "DuckDB s", "ratio"]);
  for (const number of numbers) {
    const sql = data.queries[number - 1];
    const theirs = await timed(() => duckdb.rows(sql));
    const ours = await timed(() => rowsOf(geo.sql(sql, { tables: data.tables }))).catch((error: Error) => error);
    if (ours instanceof Error) {
      wrong.push(number);
      print([String(number)], `FAILED: ${ours.message}`);
      continue;
    }
    const difference = firstDifference(ours.rows, theirs.rows, TOLERANCE);
    const isSlow = ours.median > Math.max(ALWAYS_ENOUGH_SECONDS, theirs.median * MOST_TIMES);
    if (difference) wrong.push(number);
    if (isSlow) slow.push(number);
    ratios.push(ours.median / theirs.median);
    const seconds = [ours.first, ours.median, theirs.median].map((time) => time.toFixed(3));
    const cells = [String(number), String(ours.rows.length), ...seconds, ratios.at(-1).toFixed(1)];
    print(cells, difference ? `WRONG: ${difference}` : isSlow ? "SLOW" : "");
  }
} finally {
  duckdb.close();
  await geo.close();
}
console.log(`Geometric mean: ${geometricMean(ratios).toFixed(2)} times as long as DuckDB.`);
console.log(`Without DuckDB's answer: ${wrong.join(", ") || "none"}.`);
console.log(
  `Over both ${MOST_TIMES} times DuckDB's time and ${ALWAYS_ENOUGH_SECONDS} s: ${slow.join(", ") || "none"}.`,
);
process.exitCode = wrong.length + slow.length > 0 ? 1 : 0;
