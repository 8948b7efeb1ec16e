/**
 * Matches tasks to free slots. It knows nothing of gRPC or plans.
 *
 *   submit ──> queued ──> running ──> finished
 *                │           ├──────> failed     (the task said so, or its executor was lost)
 *                └───────────┴──────> cancelled  (its job was released)
 *
 * A free slot goes to the job with the fewest running tasks, so a small job is not stuck behind a large one. A task
 * waits for its home executor, where its data is, only while that one has a free slot. Each executor also has one spare
 * slot, for a light task of a job that has none running, so that even a long task does not hold up a small query.
 */
import { GeoshardError } from "../../core/errors.js";
import { chunksOf } from "../../core/rpc/calls.js";
import type * as wire from "../../core/rpc/generated/index.js";

export interface Executor extends wire.Registration {
  readonly send: (command: wire.AttachResponse) => void;
  readonly running: Map<string, Ticket>;
  alive: boolean;
  draining: boolean;
  finishedTasks: number;
  usage: wire.ExecutorUsage | null;
}

/** An encoded broadcast variable. */
export interface Broadcast {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly sentTo: Executor[];
}

export interface Submission {
  readonly task: wire.Task;
  readonly broadcasts: readonly Broadcast[];
  readonly home: Executor | undefined;
  /** The executors that hold its input. */
  readonly holders?: readonly Executor[];
  /** Whether it is expected to be quick. */
  readonly light?: boolean;
}

/** How an attempt ended. `end` is null if the executor was lost first. */
export interface Attempt {
  readonly executor: Executor;
  readonly end: wire.TaskEnd | null;
  /** The size of `end` on the wire. */
  readonly bytes: number;
  readonly startedAt: number;
  readonly endedAt: number;
}

interface Ticket extends Submission {
  /** In the order of submission. */
  readonly number: number;
  readonly job: JobQueue;
  readonly resolve: (attempt: Attempt | null) => void;
  readonly reject: (error: unknown) => void;
  startedAt: number;
}

interface JobQueue {
  readonly queued: TicketQueue;
  /** The executors that hold anything of the job's. */
  readonly visited: Set<Executor>;
  running: number;
}

/** The tasks that wait, oldest first, and the same for each home. */
class TicketQueue {
  readonly all = new Set<Ticket>();
  /** A light task with no home is most of its stage, which should not wait for all of a large one to start. */
  private readonly urgent = new Set<Ticket>();
  private readonly byHome = new Map<Executor | undefined, Set<Ticket>>();

  add(ticket: Ticket): void {
    this.all.add(ticket);
    if (ticket.light && !ticket.home) this.urgent.add(ticket);
    this.byHome.set(ticket.home, (this.byHome.get(ticket.home) ?? new Set<Ticket>()).add(ticket));
  }

  delete(ticket: Ticket): void {
    this.all.delete(ticket);
    this.urgent.delete(ticket);
    this.byHome.get(ticket.home)?.delete(ticket);
  }

  /** The oldest that is urgent, or else that has no home or one of these, or else the oldest of all. */
  next(homes: readonly Executor[]): Ticket {
    const [urgent] = this.urgent;
    if (urgent) return urgent;
    let [best] = this.byHome.get(undefined) ?? [];
    for (const home of homes) {
      const [first] = this.byHome.get(home) ?? [];
      if (first && first.number < (best?.number ?? Infinity)) best = first;
    }
    const [oldest] = this.all;
    return best ?? oldest;
  }
}

export class Scheduler {
  readonly executors: Executor[] = [];
  private readonly jobs = new Map<string, JobQueue>();
  /** The executor of each running task. */
  private readonly placed = new Map<string, Executor>();

  /** The executors that may have a free slot. */
  private readonly vacant = new Set<Executor>();
  private submitted = 0;

  /** The executors that take tasks. */
  get working(): Executor[] {
    return this.executors.filter(({ draining }) => !draining);
  }

  /** The number of tasks that can run at once, or 1 while there is no executor. */
  get parallelism(): number {
    return Math.max(
      1,
      this.executors.reduce((sum, { slots, draining }) => (draining ? sum : sum + slots), 0),
    );
  }

  get queuedTasks(): number {
    return [...this.jobs.values()].reduce((sum, job) => sum + job.queued.all.size, 0);
  }

  /** The executor that has slot `number % parallelism`. */
  homeOf(number: number): Executor | undefined {
    let slot = number % this.parallelism;
    for (const executor of this.working) {
      if (slot < executor.slots) return executor;
      slot -= executor.slots;
    }
    return undefined;
  }

  add(registration: wire.Registration, send: Executor["send"]): Executor {
    const executor: Executor = {
      ...registration,
      send,
      running: new Map(),
      alive: true,
      draining: false,
      finishedTasks: 0,
      usage: null,
    };
    for (const other of this.executors) other.send({ found: executor.address });
    this.executors.push(executor);
    this.vacant.add(executor);
    this.dispatch();
    return executor;
  }

  remove(executor: Executor): void {
    if (!executor.alive) return;
    executor.alive = false;
    this.executors.splice(this.executors.indexOf(executor), 1);
    for (const other of this.executors) other.send({ lost: executor.address });
    for (const job of this.jobs.values()) {
      for (const ticket of job.queued.all) {
        if (!ticket.holders?.includes(executor)) continue;
        job.queued.delete(ticket);
        ticket.resolve(null);
      }
    }
    for (const taskId of executor.running.keys()) this.settle(executor, taskId, null);
    this.dispatch();
  }

  /** Gives null if one of its holders was lost while it was queued. */
  submit(submission: Submission): Promise<Attempt | null> {
    const { jobId } = submission.task;
    const job = this.jobs.get(jobId) ?? { queued: new TicketQueue(), visited: new Set(), running: 0 };
    this.jobs.set(jobId, job);
    return new Promise((resolve, reject) => {
      job.queued.add({ ...submission, number: this.submitted++, job, resolve, reject, startedAt: 0 });
      this.dispatch();
    });
  }

  taskEnded(executor: Executor, end: wire.TaskEnd, bytes = 0): void {
    if (end.result) executor.finishedTasks++;
    this.settle(executor, end.taskId, end, bytes);
    this.dispatch();
  }

  /** Whether any of the jobs has run a task on the executor, and so may need what it holds. */
  isNeeded(executor: Executor, jobIds: readonly string[]): boolean {
    return executor.running.size > 0 || jobIds.some((id) => this.jobs.get(id)?.visited.has(executor));
  }

  /** For a task that has been running for so long, an idle executor other than its own that could race it. */
  rival(taskId: string, milliseconds: number): Executor | undefined {
    const own = this.placed.get(taskId);
    if (performance.now() - (own?.running.get(taskId)?.startedAt ?? Infinity) < milliseconds) return undefined;
    return this.executors.find((executor) => isFree(executor) && executor !== own);
  }

  /** Stops an attempt that is no longer wanted. */
  cancel(taskId: string): void {
    this.placed.get(taskId)?.send({ cancel: taskId });
  }

  /** Cancels a job's tasks and frees all that it holds. A slot stays taken until its executor says that it is free. */
  release(jobId: string): void {
    const job = this.jobs.get(jobId);
    if (!job) return;
    this.jobs.delete(jobId);
    const running = [...job.visited].flatMap((executor) => [...executor.running.values()]);
    for (const ticket of [...job.queued.all, ...running]) {
      if (ticket.job === job) ticket.reject(new GeoshardError("cancelled", "The job was cancelled."));
    }
    for (const executor of job.visited) if (executor.alive) executor.send({ release: jobId });
  }

  private settle(executor: Executor, taskId: string, end: wire.TaskEnd | null, bytes = 0): void {
    const ticket = executor.running.get(taskId);
    if (!ticket) return;
    executor.running.delete(taskId);
    this.placed.delete(taskId);
    this.vacant.add(executor);
    ticket.job.running--;
    // A task that was on its way there makes the executor take up the job again.
    if (end?.released && ![...executor.running.values()].some(({ job }) => job === ticket.job))
      ticket.job.visited.delete(executor);
    ticket.resolve({ executor, end, bytes, startedAt: ticket.startedAt, endedAt: performance.now() });
  }

  private dispatch(): void {
    for (;;) {
      let job: JobQueue | undefined;
      for (const other of this.jobs.values())
        if (other.queued.all.size > 0 && other.running < (job?.running ?? Infinity)) job = other;
      if (!job) return;
      for (const executor of this.vacant) if (!isFree(executor)) this.vacant.delete(executor);
      const free = [...this.vacant];
      if (free.length === 0) {
        this.useSpareSlots();
        return;
      }
      const ticket = job.queued.next(free);
      const idlest = free.reduce((best, other) => (load(other) < load(best) ? other : best));
      this.start(ticket, ticket.home && isFree(ticket.home) ? ticket.home : idlest);
    }
  }

  private useSpareSlots(): void {
    for (const job of this.jobs.values()) {
      const [ticket] = job.running === 0 ? job.queued.all : [];
      if (!ticket?.light) continue;
      const spare = [ticket.home ?? [], this.executors]
        .flat()
        .find((executor) => takesTasks(executor) && executor.running.size === executor.slots);
      if (!spare) return;
      this.start(ticket, spare);
    }
  }

  private start(ticket: Ticket, executor: Executor): void {
    const { task, job } = ticket;
    job.queued.delete(ticket);
    for (const { name, bytes, sentTo } of ticket.broadcasts) {
      if (sentTo.includes(executor)) continue;
      sentTo.push(executor);
      const chunks = [...chunksOf(bytes)];
      for (const [i, data] of chunks.entries()) {
        executor.send({ broadcast: { jobId: task.jobId, name, data, last: i === chunks.length - 1 } });
      }
    }
    ticket.startedAt = performance.now();
    job.running++;
    job.visited.add(executor);
    executor.running.set(task.id, ticket);
    this.placed.set(task.id, executor);
    executor.send({ run: task });
  }
}

function takesTasks({ alive, draining }: Executor): boolean {
  return alive && !draining;
}

function isFree(executor: Executor): boolean {
  return takesTasks(executor) && executor.running.size < executor.slots;
}

function load(executor: Executor): number {
  return executor.running.size / executor.slots;
}
