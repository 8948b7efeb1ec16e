/** A pipeline whose inputs are ready, and the tasks that it is cut into. */
import type { Column, Field } from "../../core/columns/schema.js";
import { encodeColumn } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields } from "../../core/rpc/wire.js";
import type { Job } from "../cluster/job.js";
import type { Broadcast, Executor } from "../cluster/scheduler.js";
import type { PlannedStep } from "../plan/stages/pipeline.js";
import { publishCode } from "./code.js";
import { locate, type Piece } from "./piece.js";
import { type Finished, TaskRun } from "./task-run.js";

/** A stage of no more tasks than this may use the executors' spare slots. */
const LIGHT_TASKS = 4;
/** One task gives the rows that are left in this many partitions of a build side. */
const ENDED_PARTITIONS = 4;

/** How a task reads its pieces. */
export type Reading = Pick<wire.Pipeline, "storedFields" | "columns">;

/** The build side of a join, as far as the driver must know it. */
export interface OpenBuild {
  readonly partitions: number;
  /** The rows that a piece of the probe side can reach, where that is known. */
  readonly rowsInReach?: (piece: Piece) => number;
  /** Where the rows are now for this task. It changes if some had to be made again. */
  locate(task: number): Promise<{
    broadcast?: Broadcast;
    own?: wire.Pipeline;
    reads: readonly Finished[];
    files?: readonly wire.InputFile[];
  }>;
}

export interface Stage {
  /** The pieces of each task. */
  readonly groups: readonly (readonly Piece[])[];
  readonly reading: Reading;
  readonly source: () => string;
  readonly steps: readonly PlannedStep[];
  readonly builds: ReadonlyMap<PlannedStep, OpenBuild>;
}

export interface StageEnd {
  readonly name: string;
  /** Called for each attempt, with the number of tasks in the stage. */
  readonly sink: (tasks: number) => wire.Sink;
  readonly broadcasts?: readonly Broadcast[];
}

/** For batches that have exactly these columns. */
export function readingOf(columns: readonly Column[], stored: readonly Field[] = columns): Reading {
  return {
    storedFields: encodeFields(stored),
    columns: columns.map((column, position) => ({ column: encodeColumn(column), position, path: [] })),
  };
}

/** A task that gives the build rows of the step at `at`, once all the tasks before it have reported their matches. */
interface Ending {
  readonly at: number;
  readonly partitions: number[];
}

export function makeTasks(job: Job, stage: Stage, end: StageEnd): TaskRun[] {
  const { groups, steps, builds } = stage;
  const marks = (planned: PlannedStep): boolean =>
    planned.step.join !== undefined && planned.step.join?.buildRows !== "JOIN_ROWS_UNSPECIFIED";
  const everyPartition = (planned: PlannedStep): number[] => [...Array(builds.get(planned)?.partitions ?? 1).keys()];
  const endsAlone = (planned: PlannedStep): boolean => groups.length === 1 || planned.build?.kind === "partner";
  const endings = steps.flatMap((planned, at): Ending[] => {
    const all = marks(planned) && !endsAlone(planned) ? everyPartition(planned) : [];
    const firsts = all.filter((partition) => partition % ENDED_PARTITIONS === 0);
    return firsts.map((first) => ({ at, partitions: all.slice(first, first + ENDED_PARTITIONS) }));
  });
  const count = groups.length + endings.length;
  const record = job.addStage(end.name, count, [stage.source, ...steps.map(({ text }) => text)]);
  const light = count <= LIGHT_TASKS && steps.every(({ code }) => !code);
  const codes = new Map(steps.map((planned) => [planned, planned.code && publishCode(job, planned.code)]));

  async function endOf(planned: PlannedStep, ending?: Ending): Promise<wire.JoinEnd | null> {
    if (!marks(planned)) return null;
    if (endsAlone(planned)) return { matched: [], partitions: everyPartition(planned) };
    if (!ending || steps[ending.at] !== planned) return null;
    const before = tasks.slice(0, groups.length + endings.filter(({ at }) => at < ending.at).length);
    const reports = (await Promise.all(before.map((task) => task.finished()))).flatMap(({ result }) => result.matched);
    const { partitions } = ending;
    const own = reports.filter(
      ({ join, partition }) => join === planned.step.join?.id && partitions.includes(partition),
    );
    return { matched: merged(own), partitions };
  }

  const tasks: TaskRun[] = Array.from({ length: count }, (_, index) => {
    const pieces = groups[index] ?? [];
    const ending: Ending | undefined = endings[index - groups.length];
    return new TaskRun(job, record, index, async () => {
      const { inputs, reads } = await locate(pieces);
      const home = homeOf(job, pieces, inputs, reads);
      const broadcasts = [...(end.broadcasts ?? [])];
      const own: wire.Step[] = [];
      let files: wire.InputFile[] = [];
      for (const planned of steps.slice(ending?.at)) {
        const { step } = planned;
        const code = codes.get(planned);
        if (step.join) {
          const joinEnd = await endOf(planned, ending);
          const build = await builds.get(planned)?.locate(index);
          own.push({ join: { ...step.join, broadcast: build?.broadcast?.name, own: build?.own, end: joinEnd } });
          if (build?.broadcast) broadcasts.push(build.broadcast);
          for (const read of build?.reads ?? []) reads.push(read);
          files = files.concat(build?.files ?? []);
        } else if (code && step.apply) {
          own.push({ apply: { ...step.apply, code: code[0].name, partition: pieces[0]?.partition ?? index } });
          broadcasts.push(...code);
        } else own.push(step);
      }
      const reading = ending ? readingOf(steps[ending.at].input) : stage.reading;
      return {
        work: { pipeline: { ...reading, inputs, steps: own }, sink: end.sink(count) },
        broadcasts,
        home,
        reads,
        files,
        light,
      };
    });
  });
  return tasks;
}

function merged(reports: readonly wire.Matched[]): wire.Matched[] {
  const byPartition = new Map<number, wire.Matched>();
  for (const report of reports) {
    const all = byPartition.get(report.partition) ?? { ...report, bits: new Uint8Array(report.bits.length) };
    byPartition.set(report.partition, all);
    for (let i = 0; i < all.bits.length; i++) all.bits[i] |= report.bits[i];
  }
  return [...byPartition.values()];
}

/** The executor that caches the task's partitions, or that holds most of its buckets. */
function homeOf(
  job: Job,
  [first]: readonly Piece[],
  inputs: readonly wire.Input[],
  reads: readonly Finished[],
): Executor | undefined {
  if (first && "input" in first && first.partition !== undefined) return job.cluster.scheduler.homeOf(first.partition);
  if (first && "runs" in first) return first.runs.home;
  const held = new Map<string, number>();
  for (const { bucket } of inputs) if (bucket) held.set(bucket.address, (held.get(bucket.address) ?? 0) + bucket.bytes);
  const [most] = [...held].sort((a, b) => b[1] - a[1]);
  return reads.find(({ executor }) => executor.address === most[0])?.executor;
}
