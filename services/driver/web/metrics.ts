/** Prometheus metrics for the whole cluster. Executors report theirs through tasks and heartbeats. */
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import { sumOf } from "../../core/sum.js";
import type { Cluster, Observer } from "../cluster/cluster.js";

const SECONDS = [0.002, 0.01, 0.05, 0.25, 1, 5, 25, 125, 625];

export function createMetrics({ scheduler, jobs }: Cluster): Observer & { readonly registry: Registry } {
  const registry = new Registry();
  const named = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `geoshard_${name}`,
    help,
    registers: [registry],
  });
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      ...named(name, help),
      collect() {
        this.set(read());
      },
    });
  gauge("running_jobs", "Jobs that are running or waiting.", () => jobs.size);
  gauge("queued_tasks", "Tasks that wait for a slot.", () => scheduler.queuedTasks);
  gauge("running_tasks", "Tasks on executors.", () => sumOf(scheduler.executors, ({ running }) => running.size));
  gauge("executors", "Registered executors.", () => scheduler.executors.length);
  gauge("slots", "Slots of the executors that take tasks.", () => sumOf(scheduler.working, ({ slots }) => slots));
  gauge("driver_resident_bytes", "The driver's resident memory.", () => process.memoryUsage.rss());
  for (const [name, help, key] of [
    ["executor_resident_bytes", "An executor's resident memory.", "residentBytes"],
    ["cache_bytes", "Partitions in an executor's cache.", "cachedBytes"],
    ["cache_misses", "Partitions that an executor has had to load since it started.", "cacheMisses"],
  ] as const) {
    new Gauge({
      ...named(name, help),
      labelNames: ["executor"],
      collect() {
        this.reset();
        for (const { id, usage } of scheduler.executors) this.set({ executor: id }, usage?.[key] ?? 0);
      },
    });
  }
  const jobsTotal = new Counter({
    ...named("jobs_total", 'Jobs that have ended, as "ok" or by the code of their error.'),
    labelNames: ["outcome"],
  });
  const jobSeconds = new Histogram({ ...named("job_seconds", "How long jobs took."), buckets: SECONDS });
  const taskSeconds = new Histogram({ ...named("task_seconds", "How long finished tasks took."), buckets: SECONDS });
  const shuffled = new Counter(named("shuffle_bytes_total", "Bytes that tasks wrote for shuffles."));
  const fetched = new Counter(named("fetched_bytes_total", "Bytes that tasks fetched from other executors."));
  const spilled = new Counter(named("spill_bytes_total", "Bytes that tasks wrote to scratch disks."));
  const retries = new Counter(named("task_retries_total", "Attempts after a task's first, in jobs that have ended."));
  return {
    registry,
    attemptEnded(_job, { task, end }) {
      if (!end?.result) return;
      const { milliseconds, bucketBytes, fetchedBytes, spilledBytes, operatorSpilledBytes } = end.result;
      taskSeconds.observe(milliseconds / 1000);
      fetched.inc(fetchedBytes);
      spilled.inc(spilledBytes + operatorSpilledBytes);
      if (task.sink?.shuffle) shuffled.inc(sumOf(bucketBytes, (bytes) => bytes));
    },
    jobEnded(job, failure) {
      jobsTotal.inc({ outcome: failure?.code ?? "ok" });
      jobSeconds.observe((performance.now() - job.startedAt) / 1000);
      retries.inc(job.retries);
    },
  };
}
