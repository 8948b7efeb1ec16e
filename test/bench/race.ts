/** The same SQL on the same Parquet files here, in SedonaDB and in DuckDB, from file to answer. */
import { mkdtempSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { firstDifference, geometricMean } from "../harness/answers.js";
import { duration, folder, report, speedTarget } from "./bench.js";
import { megabytes } from "./memory.js";
import { type Engine, NoAnswer, raceTables, startGeoshard, startPeer, type Tables } from "./race/engines.js";
import { QUERIES, type Query } from "./race/queries.js";

const PEERS = ["SedonaDB", "DuckDB"];
const WARM_RUNS = 3;
/** After a warm run this long, no more are made. */
const LONG_SECONDS = 10;
/** SedonaDB cuts the average of a decimal off after nine places. */
const TOLERANCE = { relative: 1e-6, absolute: 1e-9 };
const [WANTED_MEAN, MOST_BYTES] = [2.5, 2e9];

/** The tables that a query names, under paths that no engine has seen, so that none can keep their rows. */
export function renamed(tables: Tables, sql: string): Tables {
  const links = mkdtempSync(join(folder, "race-"));
  const named = Object.keys(tables).filter((name) => new RegExp(`(FROM|JOIN) ${name}\\b`).test(sql));
  for (const name of named) symlinkSync(tables[name], join(links, `${name}.parquet`));
  return Object.fromEntries(named.map((name) => [name, join(links, `${name}.parquet`)]));
}

export async function measure(engine: Engine, tables: () => Tables) {
  try {
    const { rows } = await engine.run(tables());
    const times: number[] = [];
    do times.push((await engine.run(tables())).seconds);
    while (times.length < WARM_RUNS && times.at(-1) < LONG_SECONDS);
    return { rows, seconds: times.toSorted((a, b) => a - b)[times.length >> 1], bytes: await engine.peakMemory() };
  } finally {
    await engine.close();
  }
}

async function race({ name, sql, wanted, enoughSeconds }: Query, all: Tables) {
  const tables = () => renamed(all, sql);
  const ours = await measure(await startGeoshard(sql), tables);
  const [peers, told] = [[], []];
  for (const peer of PEERS) {
    try {
      const theirs = await measure(startPeer(peer, sql), tables);
      const difference = firstDifference(ours.rows, theirs.rows, TOLERANCE);
      if (difference) throw new Error(`${name}: our answer is not ${peer}'s: ${difference}.`);
      peers.push(theirs);
      told.push(`${peer} ${duration(theirs.seconds)}`);
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
      told.push(`${peer} ${error.message}`);
    }
  }
  if (peers.length === 0) throw new Error(`${name}: no peer has an answer to compare with: ${told.join(", ")}.`);
  const ratio = Math.min(...peers.map(({ seconds }) => seconds)) / ours.seconds;
  const target = `${speedTarget(wanted)}${enoughSeconds ? `, or ${enoughSeconds} s` : ""}`;
  report(
    name,
    `${duration(ours.seconds)}, ${ratio.toFixed(2)} times as fast (${told.join(", ")})`,
    { text: target, met: ratio >= wanted || ours.seconds <= enoughSeconds },
    { ratio },
  );
  return { ratio, bytes: ours.bytes };
}

export async function run() {
  const tables = await raceTables();
  const results = [];
  for (const query of QUERIES) results.push(await race(query, tables));
  const mean = geometricMean(results.map(({ ratio }) => ratio));
  report(
    "Geometric mean",
    `${mean.toFixed(2)} times as fast as the faster peer`,
    { text: speedTarget(WANTED_MEAN), met: mean >= WANTED_MEAN },
    { ratio: mean },
  );
  const bytes = Math.max(...results.map((result) => result.bytes));
  report("Peak memory of the whole cluster", megabytes(bytes), { text: "at most 2 GB", met: bytes <= MOST_BYTES });
}
