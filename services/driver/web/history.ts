/** What the console knows of jobs: those that run, and the most recent. */

import type { GeoshardError } from "../../core/errors.js";
import type { AttemptView, JobRow, JobView } from "../../core/map/data.js";
import { sumOf } from "../../core/sum.js";
import { shortened } from "../../core/words.js";
import type { AttemptRecord, Cluster, Observer } from "../cluster/cluster.js";
import type { Job } from "../cluster/job.js";

const MOST_JOBS = 100;
const MOST_ATTEMPTS = 2000;
const LONGEST_SQL = 20_000;
const LONGEST_STEP = 300;

export class History implements Observer {
  private readonly ended: JobView[] = [];
  private readonly attempts = new WeakMap<Job, { kept: AttemptView[]; omitted: number }>();

  constructor(private readonly cluster: Cluster) {}

  attemptEnded(job: Job, { task, executor, startedAt, endedAt, end }: AttemptRecord): void {
    const record = this.attempts.get(job) ?? { kept: [], omitted: 0 };
    this.attempts.set(job, record);
    const error = end?.result ? "" : (end?.failure?.message ?? "Its executor was lost.");
    if (record.kept.length >= MOST_ATTEMPTS) record.omitted++;
    else
      record.kept.push({
        ...timing(job, task, executor.id, startedAt, endedAt),
        rows: end?.result?.rows ?? 0,
        state: end?.result ? "finished" : "failed",
        error,
      });
  }

  jobEnded(job: Job, failure: GeoshardError | null): void {
    if (job.unlisted) return;
    const state = !failure ? "finished" : failure.code === "cancelled" ? "cancelled" : "failed";
    if (this.ended.unshift({ ...this.viewOf(job), state, error: failure?.message ?? "" }) > MOST_JOBS) this.ended.pop();
  }

  list(): JobRow[] {
    return this.views().map(({ attempts: _attempts, stages: _stages, plan: _plan, ...row }) => ({
      ...row,
      sql: shortened(row.sql, LONGEST_STEP),
    }));
  }

  find(id: string): JobView | undefined {
    return this.views().find((view) => view.id === id);
  }

  private views(): JobView[] {
    const running = [...this.cluster.jobs].filter(
      (job) => !job.unlisted && !this.ended.some(({ id }) => id === job.id),
    );
    return [...running.reverse().map((job) => this.viewOf(job)), ...this.ended];
  }

  private viewOf(job: Job): JobView {
    const { kept = [], omitted = 0 } = this.attempts.get(job) ?? {};
    const tickets = this.cluster.scheduler.executors.flatMap(({ id, running }) =>
      [...running.values()].map((ticket) => ({ ...ticket, id })),
    );
    const running = tickets
      .filter(({ task }) => task.jobId === job.id)
      .map(
        ({ task, id, startedAt }): AttemptView => ({
          ...timing(job, task, id, startedAt),
          rows: 0,
          state: "running",
          error: "",
        }),
      );
    const { stages } = job;
    return {
      id: job.id,
      title: job.title || stages.at(-1)?.name || job.command || (job.sql ? "SQL" : "plan"),
      sql: shortened(job.sql, LONGEST_SQL),
      state: "running",
      error: "",
      startedAt: performance.timeOrigin + job.startedAt,
      milliseconds: performance.now() - job.startedAt,
      done: sumOf(stages, ({ done }) => done),
      tasks: sumOf(stages, ({ tasks }) => tasks),
      shuffledBytes: sumOf(stages, ({ shuffledBytes }) => shuffledBytes),
      retries: job.retries,
      plan: job.explain(),
      stages: stages.map(({ steps, ...stage }) => ({
        ...stage,
        steps: steps.map((step) => ({ ...step, text: shortened(step.text(), LONGEST_STEP) })),
      })),
      attempts: [...kept, ...running],
      omitted,
    };
  }
}

function timing(
  job: Job,
  task: AttemptRecord["task"],
  executor: string,
  startedAt: number,
  endedAt = performance.now(),
): Omit<AttemptView, "rows" | "state" | "error"> {
  return {
    stage: task.stage,
    task: task.index,
    executor,
    start: startedAt - job.startedAt,
    milliseconds: endedAt - startedAt,
  };
}
