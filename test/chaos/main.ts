/** `npm run chaos [-- --seed N --faults N]`. The seed fixes the data and the faults, though not the processes' timing. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, watch } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import {
  below,
  checkRows,
  difference,
  FAULTS,
  FaultRound,
  makePoints,
  pick,
  pointLine,
  pointsFile,
  rowLine,
  WORKLOADS,
  within,
} from "../harness/faults.js";

const CHANGES = ["load", "replace", "append", "drop"] as const;
type Change = (typeof CHANGES)[number];
/** The files whose appearance in the store announces each moment of a commit. */
const MOMENTS = {
  "partitions written": /\.gsp/,
  "manifest drafted": /^manifest-.*\.tmp$/,
  "manifest named": /^manifest-/,
};
type Moment = keyof typeof MOMENTS;
const NAMES = ["first", "second", "third"];
const MOST_MISSES = 25;
/** Each round has a new cluster and the next seed. Faults are aimed by its log, and as that grows they come too late. */
const ROUND_FAULTS = 250;

const { values } = parseArgs({
  options: { seed: { type: "string", default: "1" }, faults: { type: "string", default: "200" } },
});
const [seed, faults] = [Number(values.seed), Number(values.faults)];
if (!Number.isInteger(seed) || !Number.isInteger(faults) || faults < 1)
  throw new Error("--seed takes a whole number, and --faults one above 0.");

if (faults > ROUND_FAULTS) {
  for (let i = 0; i * ROUND_FAULTS < faults; i++) {
    const own = ["--seed", seed + i, "--faults", Math.min(ROUND_FAULTS, faults - i * ROUND_FAULTS)].map(String);
    const { status } = spawnSync(process.execPath, [...process.execArgv, process.argv[1], ...own], {
      stdio: "inherit",
    });
    if (status !== 0) process.exit(1);
  }
  console.log(`In all, ${faults} faults landed.`);
  process.exit(0);
}

const round = await FaultRound.start(seed);
const { cluster, random } = round;
const { geo } = cluster;
/** The rows that each dataset must have. */
const stored = new Map<string, string[]>();
const table: Record<string, Record<string, number>> = {};
let files = 0;

function tally(row: string, column: string): void {
  table[row] ??= {};
  table[row][column] = (table[row][column] ?? 0) + 1;
}

function setStored(name: string, rows: string[] | undefined): void {
  if (rows) stored.set(name, rows);
  else stored.delete(name);
}

function prepare(change: Change, name: string): { run(): Promise<unknown>; after: string[] | undefined } {
  if (change === "drop") return { run: () => geo.drop(name), after: undefined };
  const points = makePoints(random, 500 + below(random, 1000), 1000, 8);
  const rows = pointsFile(cluster, `change-${++files}`, points).index({ partitions: 3 });
  return {
    run: () => rows.save(name, { mode: change === "load" ? "create" : change }),
    after: [...(change === "append" ? (stored.get(name) ?? []) : []), ...points.map(pointLine)],
  };
}

/** The reply follows the manifest sooner than an event would. */
function spinUntilExists(path: string): void {
  for (const end = Date.now() + 2000; Date.now() < end && !existsSync(path); );
}

/** Returns which version the dataset had afterwards, or nothing if the change was acknowledged before the kill. */
async function killDriverIn(change: Change, moment: Moment): Promise<"old" | "new" | undefined> {
  await round.replenish();
  const name = pick(random, NAMES);
  if (stored.has(name) === (change === "load")) {
    const { run, after } = prepare(stored.has(name) ? "drop" : "load", name);
    await run();
    setStored(name, after);
  }
  const { run, after } = prepare(change, name);
  const folder = join(cluster.store, name, moment === "partitions written" ? "parts" : "");
  mkdirSync(folder, { recursive: true });
  let restarted: Promise<void> | undefined;
  const watcher = watch(folder, (_, file) => {
    if (restarted || !file || !MOMENTS[moment].test(file)) return;
    if (moment === "manifest named") spinUntilExists(join(folder, file.replace(/\.json.*/, ".json")));
    restarted = cluster.restartDriver();
  });
  const failure = await within(60, "The change", run()).then(
    () => null,
    (error) => error,
  );
  watcher.close();
  await restarted;
  if (failure && !(restarted && failure.code === "unavailable")) throw failure;

  const listed = (await geo.list()).map((dataset) => dataset.name);
  const rowsOf = async (one: string): Promise<string[]> => (await geo.dataset(one).collect()).map(rowLine);
  const found = listed.includes(name) ? await rowsOf(name) : undefined;
  const isNew = found && after ? difference(found, after) === "" : found === after;
  if (isNew || !failure) setStored(name, after);
  checkRows(listed, [...stored.keys()]);
  for (const [one, rows] of stored) checkRows(await rowsOf(one), rows);
  if (failure) return isNew ? "new" : "old";
}

async function driverFault(change: Change): Promise<void> {
  const moments = (Object.keys(MOMENTS) as Moment[]).slice(change === "drop" ? 1 : 0);
  const wanted = pick(random, moments);
  for (let tries = 0; tries < MOST_MISSES; tries++, round.misses++) {
    // On a fast disk the last moment can be too short to hit.
    const moment = tries < 3 ? wanted : pick(random, moments);
    const version = await round.explained(`driver kill in ${change}, ${moment}`, () => killDriverIn(change, moment));
    if (!version) continue;
    tally(`driver: ${change}`, "kill");
    tally(`driver: ${change}`, `left ${version}`);
    return;
  }
  throw new Error(`Seed ${seed}: the driver kill in ${change} missed ${MOST_MISSES} times.`);
}

function* shuffledForever<T>(items: readonly T[]): Generator<T, never> {
  for (;;) for (const left = [...items]; left.length > 0; ) yield left.splice(below(random, left.length), 1)[0];
}

const startedAt = Date.now();
let landed = 0;
try {
  const inStages: (() => Promise<void>)[] = [];
  for (const name of WORKLOADS) {
    for (const stage of await round.stagesOf(name)) {
      for (const fault of FAULTS)
        inStages.push(() => round.inStage(name, stage, fault).then(() => tally(`${name}: ${stage}`, fault)));
    }
  }
  const [stages, changes, streams] = [shuffledForever(inStages), shuffledForever(CHANGES), shuffledForever(FAULTS)];
  for (; landed < faults; landed++) {
    if (landed % 5 === 4) await driverFault(changes.next().value);
    else if (landed % 10 === 2) {
      const fault = streams.next().value;
      await round.inStream(fault);
      tally("stream to a slow reader", fault);
    } else await stages.next().value();
    if (landed % 10 === 9) console.error(`${landed + 1} of ${faults} faults`);
  }
  for (const [name, rows] of stored) checkRows((await geo.dataset(name).collect()).map(rowLine), rows);
} finally {
  console.table(Object.fromEntries(Object.entries(table).sort()), [...FAULTS, "left old", "left new"]);
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  console.log(`Seed ${seed}: ${landed} faults landed in ${seconds} s. ${round.misses} more missed and do not count.`);
  await round.close();
}
console.log("No result was wrong, and no acknowledged dataset was lost.");
