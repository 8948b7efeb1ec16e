/** Runs generated queries in PostGIS, and in geoshard in each way that must not change an answer. */
import { TestCluster } from "../harness/cluster.js";
import { startPostgis } from "../harness/postgis.js";
import { loadCluster, loadPostgis } from "./fuzz-tables.js";
import { type Generated, generate } from "./generate/generate.js";
import type { Data } from "./generate/tables.js";
import { difference, ourResult, postgisResult } from "./results.js";

const WAYS = {
  "3 executors": { executors: 3, options: {} },
  "1 executor": { executors: 1, options: {} },
  "rules off": { executors: 1, options: { unoptimized: true } },
  broadcast: { executors: 3, options: { strategy: "broadcast" } },
  partitioned: { executors: 3, options: { strategy: "partitioned" } },
} as const;
const QUERIES_AT_ONCE = 6;
const QUERY_LIMIT_MS = 60_000;
const MOST_ROWS = 20_000;
const MOST_SHRINK_STEPS = 400;

type Way = keyof typeof WAYS;

export interface Failure {
  readonly seed: number;
  readonly way: Way;
  readonly sql: string;
  /** Null for a wrong answer. */
  readonly error: string | null;
  readonly problem: string;
}

export interface Tally {
  /** PostGIS refused them or took too long, or their answers were very large. */
  readonly skipped: { seed: number; reason: string }[];
  /** The texts of those that were compared, by whether their answers have rows. */
  readonly withRows: string[];
  readonly empty: string[];
  readonly failures: Failure[];
}

export function failureText({ seed, way, sql, problem }: Failure): string {
  return `Seed ${seed}, ${way}:\n${sql}\n${problem}`;
}

export type Fuzzer = Awaited<ReturnType<typeof startFuzzer>>;

export async function startFuzzer(data: Data = { seed: 1, extraRows: 0 }) {
  // With the rules off, a join tries every pair.
  const ways = (Object.keys(WAYS) as Way[]).filter((way) => way !== "rules off" || data.extraRows === 0);
  const started: { close(): Promise<void> }[] = [];
  const close = async () => void (await Promise.all(started.map((part) => part.close())));
  const startCluster = async (executors: number) => {
    const cluster = await TestCluster.start({ executors, driverFlags: ["--log-level", "error"] });
    started.push(cluster);
    return { geo: cluster.geo, tables: await loadCluster(cluster, data) };
  };
  const startAll = async () => {
    const postgis = await startPostgis();
    started.push(postgis);
    await postgis.query("SET statement_timeout = '2s'; SET max_parallel_workers_per_gather = 0");
    await loadPostgis(postgis, data);
    return { postgis, clusters: { 1: await startCluster(1), 3: await startCluster(3) } };
  };
  const { postgis, clusters } = await startAll().catch(async (error) => {
    await close();
    throw error;
  });

  // The one connection takes one query at a time.
  let turn: Promise<unknown> = Promise.resolve();

  async function expectedRows(query: Generated): Promise<readonly string[]> {
    const result = turn.then(() => postgisResult(postgis, query.postgis));
    turn = result.catch(() => {});
    const { rows } = await result;
    if (rows.length > MOST_ROWS) throw new Error("too many rows");
    return rows;
  }

  async function check(seed: number, query: Generated, expected: readonly string[], way: Way): Promise<Failure | null> {
    const { executors, options } = WAYS[way];
    const { geo, tables } = clusters[executors];
    const { sql, isOrdered } = query;
    try {
      const { rows } = await ourResult(geo.sql(sql, { tables, ...options }), AbortSignal.timeout(QUERY_LIMIT_MS));
      const problem = difference(rows, expected, isOrdered);
      return problem === null ? null : { seed, way, sql, error: null, problem };
    } catch (error) {
      // Shrinking changes the names and the ids in a message.
      const problem = String(error.message).split("\n")[0];
      return { seed, way, sql, error: problem.replace(/"[^"]*"|\d+/g, ""), problem };
    }
  }

  return {
    close,

    /** Tries the seeds from `first` on. */
    async run(first: number, count: number): Promise<Tally> {
      const tally: Tally = { skipped: [], withRows: [], empty: [], failures: [] };
      const seeds = Array.from({ length: count }, (_, i) => first + i).values();
      const work = async () => {
        for (const seed of seeds) {
          const query = generate(seed);
          const expected = await expectedRows(query).catch((error) => {
            tally.skipped.push({ seed, reason: error.message });
          });
          if (!expected) continue;
          (expected.length > 0 ? tally.withRows : tally.empty).push(query.sql);
          for (const way of ways) {
            const failure = await check(seed, query, expected, way);
            if (!failure) continue;
            tally.failures.push(failure);
            break;
          }
        }
      };
      await Promise.all(Array.from({ length: QUERIES_AT_ONCE }, work));
      return tally;
    },

    /** A shorter query that fails in the same way. */
    async shrink(failure: Failure): Promise<Failure> {
      const { seed, way } = failure;
      let [smallest, forced] = [failure, new Set<string>()];
      const tried = new Set([failure.sql]);
      for (let before = Number.POSITIVE_INFINITY; smallest.sql.length < before; ) {
        before = smallest.sql.length;
        for (const address of generate(seed, forced).open) {
          const more = new Set(forced).add(address);
          const query = generate(seed, more);
          if (query.sql.length >= smallest.sql.length || tried.has(query.sql)) continue;
          if (tried.add(query.sql).size > MOST_SHRINK_STEPS) return smallest;
          const expected = await expectedRows(query).catch(() => null);
          const again = expected && (await check(seed, query, expected, way));
          if (again && again.error === failure.error) [smallest, forced] = [again, more];
        }
      }
      return smallest;
    },
  };
}
