/**
 * Jobs with brute-force answers, and faults aimed at the executors that run them.
 *
 * A task is over in milliseconds, so an executor that logs the start of one is first stopped. The fault follows only
 * if its log then shows the task unfinished. Otherwise it goes on, and the next task is tried.
 */
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Dataset, JobStats, Row, RunOptions } from "geoshard";
import { TestCluster, type TestProcess, until } from "./cluster.js";
import { type Random, seededRandom } from "./random.js";

export const FAULTS = ["kill", "freeze", "drain"] as const;
export type Fault = (typeof FAULTS)[number];
export const WORKLOADS = [
  "load",
  "partitioned join",
  "nearest join",
  "hash join",
  "window",
  "merged shuffle",
  "sorted groups",
  "cache fill",
  "cached",
] as const;
export type WorkloadName = (typeof WORKLOADS)[number];

/** Two work while the third is replaced. */
const EXECUTORS = 3;
/** A task of a few milliseconds is often over before it can be stopped. */
const MOST_MISSES = 50;
const SIDE = 10_000;
const PLANAR = { crs: "EPSG:3857" };

export interface Point {
  id: number;
  x: number;
  y: number;
  tag: string;
}

export const below = (random: Random, limit: number): number => Math.floor(random() * limit);
export const pick = <T>(random: Random, list: readonly T[]): T => list[below(random, list.length)];
export const squared = (a: Point, b: Point): number => (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
export const pointLine = ({ id, x, y, tag }: Point): string => `${id} ${x} ${y} ${tag}`;
export const rowLine = ({ id, geometry, tag }: Row): string => `${id} ${geometry.x} ${geometry.y} ${tag}`;

/** Whole coordinates make squared distances exact. */
export function makePoints(random: Random, count: number, tags: number, tagLength: number): Point[] {
  return Array.from({ length: count }, (_, id) => ({
    id,
    x: below(random, SIDE),
    y: below(random, SIDE),
    tag: `t${below(random, tags)}`.padEnd(tagLength, "z"),
  }));
}

export function pointsFile(cluster: TestCluster, name: string, points: readonly Point[]): Dataset {
  const path = join(cluster.folder, `${name}.csv`);
  writeFileSync(path, `id,x,y,tag\n${points.map(({ id, x, y, tag }) => `${id},${x},${y},${tag}\n`).join("")}`);
  return cluster.geo.read(path, PLANAR);
}

/** A tie goes to the first. */
export function nearestTo(place: Point, points: readonly Point[], count: number): Point[] {
  const best: Point[] = [];
  for (const point of points) {
    const distance = squared(place, point);
    let at = best.length;
    while (at > 0 && squared(place, best[at - 1]) > distance) at--;
    if (at < count) best.splice(at, 0, point);
    if (best.length > count) best.pop();
  }
  return best;
}

export function countsByTag(points: readonly Point[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { tag } of points) counts.set(tag, (counts.get(tag) ?? 0) + 1);
  return counts;
}

/** Empty if both have the same rows, each as many times. */
export function difference(found: readonly string[], expected: readonly string[]): string {
  const surplus = new Map<string, number>();
  for (const line of found) surplus.set(line, (surplus.get(line) ?? 0) + 1);
  for (const line of expected) surplus.set(line, (surplus.get(line) ?? 0) - 1);
  const wrong = [...surplus].filter(([, count]) => count !== 0);
  if (wrong.length === 0) return "";
  const some = wrong.slice(0, 3).map(([line, count]) => `${count > 0 ? "extra" : "missing"} "${line.slice(0, 60)}"`);
  return `${found.length} rows for ${expected.length}, of which ${wrong.length} differ: ${some.join(", ")}`;
}

export function checkRows(found: readonly string[], expected: readonly string[]): void {
  const wrong = difference(found, expected);
  if (wrong) throw new Error(`Wrong result: ${wrong}.`);
}

export async function within<T>(seconds: number, what: string, promise: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} did not end in ${seconds} s.`)), seconds * 1000);
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

interface Workload {
  readonly expected: readonly string[];
  /** Does what comes before the fault. `job` is struck, and `read` gives the rows afterwards. */
  open(): Promise<{ job(run: RunOptions): Promise<unknown>; read(): Promise<string[]> }>;
}

function workloadsOf(cluster: TestCluster, random: Random): Record<WorkloadName, Workload> {
  // Enough bytes that the sort and the groups are shuffled.
  const points = makePoints(random, 8000, 40_000, 330);
  const sites = makePoints(random, 1500, 10, 4);
  const [left, right] = [pointsFile(cluster, "points", points), pointsFile(cluster, "sites", sites)];
  const pairLine = (row: Row): string => `${row.id} ${row.id_right} ${Math.round(row.distance ** 2)}`;
  const pairs = (matches: (point: Point) => Point[]): string[] =>
    points.flatMap((point) => matches(point).map((site) => `${point.id} ${site.id} ${squared(point, site)}`));
  const query = (dataset: Dataset, line: (row: Row, place: number) => string, expected: string[]): Workload => ({
    expected,
    async open() {
      let rows: Row[] = [];
      return { job: async (run) => (rows = await dataset.collect(run)), read: async () => rows.map(line) };
    },
  });
  const cache = (filled: boolean): Workload => ({
    expected: [...points, ...points].map(pointLine),
    async open() {
      const cached = left.index({ partitions: 4 }).cache();
      if (filled) await cached.count();
      let rows: Row[] = [];
      return {
        job: async (run) => (rows = await cached.collect(run)),
        read: async () => [...rows, ...(await cached.collect().finally(cached.uncache))].map(rowLine),
      };
    },
  });
  const partitioned = { strategy: "partitioned", partitions: 4 } as const;
  return {
    load: {
      expected: points.map(pointLine),
      async open() {
        const { geo } = cluster;
        const read = async (): Promise<string[]> => {
          const rows = await geo.dataset("loaded").collect();
          await geo.drop("loaded");
          return rows.map(rowLine);
        };
        return { job: (run) => left.index({ partitions: 4 }).save("loaded", run), read };
      },
    },
    "partitioned join": query(
      left.join(right, { distance: 200, ...partitioned }),
      pairLine,
      pairs((point) => sites.filter((site) => squared(point, site) <= 200 ** 2)),
    ),
    "nearest join": query(
      left.join(right, { nearest: 2, ...partitioned }),
      pairLine,
      pairs((point) => nearestTo(point, sites, 2)),
    ),
    "hash join": query(
      left.join(right, { on: "x", how: "left", ...partitioned }),
      (row) => `${row.id} ${row.id_right}`,
      points.flatMap(({ id, x }) => {
        const matches = sites.filter((site) => site.x === x);
        return matches.length > 0 ? matches.map((site) => `${id} ${site.id}`) : [`${id} null`];
      }),
    ),
    window: query(
      cluster.geo.sql("select id, tag, sum(id) over (partition by x order by id) as total from points", {
        tables: { points: left },
      }),
      (row) => `${row.id} ${row.tag} ${row.total}`,
      points.map(
        ({ id, x, tag }) =>
          `${id} ${tag} ${points.reduce((sum, other) => sum + (other.x === x && other.id <= id ? other.id : 0), 0)}`,
      ),
    ),
    "merged shuffle": query(
      left.index({ partitions: 64 }).join(right, { on: "id", strategy: "partitioned", partitions: 130 }),
      (row) => `${row.id} ${row.tag} ${row.tag_right}`,
      sites.map(({ id, tag }) => `${id} ${points[id].tag} ${tag}`),
    ),
    "sorted groups": query(
      left.groupBy("tag").count().orderBy("count desc", "tag"),
      (row, place) => `${place} ${row.count} ${row.tag}`,
      [...countsByTag(points)]
        .sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1))
        .map(([tag, count], place) => `${place} ${count} ${tag}`),
    ),
    "cache fill": cache(false),
    cached: cache(true),
  };
}

interface LogLine {
  msg: string;
  pid: number;
  job?: string;
  stage?: number;
  task?: number;
}

function isFinished(lines: readonly LogLine[], { pid, job, stage, task }: LogLine, from: number): boolean {
  return lines
    .slice(from)
    .some(
      (line) =>
        line.msg === "task finished" &&
        line.pid === pid &&
        line.job === job &&
        line.stage === stage &&
        line.task === task,
    );
}

/** A fault under way. */
interface Blow {
  /** Resolves when it has had its full effect. A frozen executor is still frozen. */
  felt: Promise<unknown>;
  /** Brings a frozen executor back. */
  end(): Promise<unknown>;
}

export class FaultRound {
  /** Runs in which the fault came too late. Their results are checked all the same. */
  misses = 0;
  readonly random: Random;
  private readonly workloads: Record<WorkloadName, Workload>;
  private readonly stages = new Map<WorkloadName, string[]>();
  private readonly starting = new Set<Promise<unknown>>();
  private wide: { dataset: Dataset; expected: string[] } | undefined;

  private constructor(
    readonly cluster: TestCluster,
    readonly seed: number,
  ) {
    this.random = seededRandom(seed);
    this.workloads = workloadsOf(cluster, this.random);
  }

  static async start(seed: number): Promise<FaultRound> {
    const flags = { driverFlags: ["--executor-timeout", "1"], executorFlags: ["--log-level", "debug"] };
    return new FaultRound(await TestCluster.start({ executors: EXECUTORS, ...flags }), seed);
  }

  /** The names of a workload's stages, from a checked run with no fault. */
  async stagesOf(name: WorkloadName): Promise<string[]> {
    if (!this.stages.has(name)) await this.explained(`${name} with no fault`, () => this.attempt(name));
    return this.stages.get(name) ?? [];
  }

  /** Resolves once the fault has landed on an unfinished task of the stage, and every result was right. */
  async inStage(name: WorkloadName, stage: string, fault: Fault): Promise<void> {
    await this.land(`${fault} in "${stage}" of ${name}`, async () => {
      // The two sides of a join race for their stage numbers, so the name is confirmed afterwards.
      const number = (await this.stagesOf(name)).indexOf(stage) + 1;
      return (await this.attempt(name, { number, fault })) === stage;
    });
  }

  /** The same for the executor from which a 77 MB result is being fetched for a slow reader. */
  async inStream(fault: Fault): Promise<void> {
    await this.land(`${fault} in a stream`, async () => {
      const { dataset, expected } = this.wideResult();
      const { geo, executors } = this.cluster;
      const at = 1 + below(this.random, 1000);
      const logged = this.follow(this.cluster.logs().length);
      const lines: string[] = [];
      let blow: Blow | undefined;
      let retries = 0;
      const read = async (): Promise<void> => {
        for await (const row of dataset.rows({ onStats: (stats) => (retries = stats.retries) })) {
          if (lines.push(wideLine(row.id, row.id_right, row.tag)) % 2000 === 0) await sleep(5);
          if (lines.length !== at) continue;
          await sleep(100);
          // The first task's output is larger than every buffer on its way, so the driver is still fetching it.
          const firsts = logged().filter(({ msg, task }) => msg === "task finished" && task === 0);
          const last = Math.max(...firsts.map(({ stage }) => stage ?? 0));
          const victim = executors.find(({ pid }) => pid === firsts.find(({ stage }) => stage === last)?.pid);
          if (victim && (await geo.status()).runningJobs > 0) blow = this.strike(victim, fault);
        }
      };
      await within(90, "The stream", read());
      await blow?.end();
      checkRows(lines, expected);
      return blow !== undefined && (fault === "drain" || retries > 0);
    });
  }

  /** Starts executors in place of the dead, and waits until `least` are there. */
  async replenish(least = EXECUTORS): Promise<void> {
    const { cluster, starting } = this;
    await Promise.all(starting);
    for (let count = cluster.executors.length; count < EXECUTORS; count++) {
      const started = cluster.addExecutor().then(() => starting.delete(started));
      started.catch(() => {});
      starting.add(started);
    }
    await until("the executors are back", async () => (await cluster.geo.status()).executors.length >= least);
  }

  /** Adds the seed and the logs to a failure. */
  async explained<T>(what: string, action: () => Promise<T>): Promise<T> {
    const from = this.cluster.logs().length;
    try {
      return await action();
    } catch (cause) {
      const logs = this.cluster.logs().slice(from).slice(-12_000);
      throw new Error(`Seed ${this.seed}, ${what}: ${(cause as Error).message}\n${logs}`, { cause });
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.starting);
    await this.cluster.close();
  }

  private land(what: string, attempt: () => Promise<boolean>): Promise<void> {
    return this.explained(what, async () => {
      for (let tries = 0; tries < MOST_MISSES; tries++, this.misses++) {
        await this.replenish(EXECUTORS - 1);
        if (await attempt()) return;
      }
      throw new Error(`The fault missed ${MOST_MISSES} times.`);
    });
  }

  /** Returns the name of the stage in which the fault landed. */
  private async attempt(name: WorkloadName, aim?: { number: number; fault: Fault }): Promise<string | undefined> {
    const { cluster } = this;
    const { job, read } = await this.workloads[name].open();
    const early = this.random() < 0.5;
    const before = cluster.logs();
    const lines = this.follow(before.length);
    let stats: JobStats | undefined;
    let running = true;
    const done = within(90, "The job", job({ onStats: (seen) => (stats = seen) })).finally(() => (running = false));
    done.catch(() => {});
    // A zombie may log the tasks of an older job.
    const isStart = ({ msg, job }: LogLine): boolean => msg === "task started" && !before.includes(`"${job}"`);
    let hit: LogLine | undefined;
    let blow: Blow | undefined;
    for (let next = 0; aim && running && !blow; ) {
      const line = lines()[next];
      if (!line) {
        await sleep(1);
        continue;
      }
      const from = next++;
      const victim = cluster.executors.find(({ pid }) => pid === line.pid);
      if (!victim || line.stage !== aim.number || line.msg !== "task started") continue;
      victim.pause();
      await sleep(15);
      if (running && !isFinished(lines(), line, from) && line.job === lines().find(isStart)?.job) {
        blow = this.strike(victim, aim.fault);
        if (aim.fault !== "drain") await blow.felt;
        if (aim.fault === "drain" || !isFinished(lines(), line, from)) hit = line;
        // Half of the zombies wake while the job is recovering, and the others after it.
        if (early && aim.fault === "freeze") victim.resume();
      } else victim.resume();
    }
    await done;
    checkRows(await within(90, "The read", read()), this.workloads[name].expected);
    await blow?.end();
    const first = lines().find(isStart)?.job;
    if (!first) throw new Error("No executor logged the start of a task.");
    // A cache is filled by a job of its own, whose statistics no client sees.
    const numbers = lines().flatMap((line) => (line.job === first && line.stage ? [line.stage] : []));
    const names =
      first === stats?.jobId
        ? stats.stages.map((stage) => stage.name)
        : Array.from({ length: Math.max(...numbers) }, (_, i) => `stage ${i + 1}`);
    if (!aim || this.stages.get(name)?.length === names.length) this.stages.set(name, names);
    return hit && names[(hit.stage ?? 0) - 1];
  }

  private strike(victim: TestProcess, fault: Fault): Blow {
    if (fault !== "freeze") {
      const felt = victim.kill(fault === "kill" ? "SIGKILL" : "SIGTERM");
      victim.resume();
      return { felt, end: () => within(60, `The executor's ${fault}`, felt) };
    }
    victim.pause();
    const known = async (): Promise<boolean> =>
      (await this.cluster.geo.status()).executors.some(({ pid }) => pid === victim.pid);
    const felt = until("the driver gives up the frozen executor", async () => !(await known()));
    felt.catch(() => {});
    return {
      felt,
      async end() {
        await felt;
        victim.resume();
        await until("the zombie registers again", known);
      },
    };
  }

  /** A function that gives the lines logged since an offset. */
  private follow(offset: number): () => LogLine[] {
    const lines: LogLine[] = [];
    let from = offset;
    return () => {
      const fresh = this.cluster.logs().slice(from);
      const whole = fresh.slice(0, fresh.lastIndexOf("\n") + 1);
      from += whole.length;
      for (const line of whole.split("\n")) if (/^\{"level".*\}$/.test(line)) lines.push(JSON.parse(line));
      return lines;
    };
  }

  private wideResult(): { dataset: Dataset; expected: string[] } {
    if (this.wide) return this.wide;
    const random = seededRandom(this.seed + 1);
    // Under 1 MiB of points is one split, so one task gives the whole result.
    const [points, sites] = [makePoints(random, 250, 1000, 4000), makePoints(random, 100, 10, 4)];
    const left = pointsFile(this.cluster, "wide", points);
    this.wide = {
      dataset: left.join(pointsFile(this.cluster, "few", sites), { nearest: 77 }),
      expected: points.flatMap((point) =>
        nearestTo(point, sites, 77).map(({ id }) => wideLine(point.id, id, point.tag)),
      ),
    };
    return this.wide;
  }
}

function wideLine(left: number, right: number, tag: string): string {
  return `${left} ${right} ${createHash("md5").update(tag).digest("hex")}`;
}
