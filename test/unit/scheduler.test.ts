import { expect, test } from "vitest";
import { Scheduler } from "../../services/driver/cluster/scheduler.js";

function setUp(...names) {
  const scheduler = new Scheduler();
  const sent = [];
  const executors = names.map((id) =>
    scheduler.add({ id, address: id, pid: 0, slots: 1, version: "" }, (command) => sent.push({ to: id, ...command })),
  );
  const submit = (id, more = {}) =>
    scheduler.submit({ task: { id, jobId: id[0] }, broadcasts: [], home: undefined, ...more });
  const started = () => sent.filter(({ run }) => run).map(({ to, run }) => `${run.id} on ${to}`);
  const finish = (executor) => scheduler.taskEnded(executor, { taskId: [...executor.running.keys()][0], result: {} });
  return { scheduler, sent, executors, submit, started, finish };
}

test("a task goes home while its home is free, and elsewhere when it is not", () => {
  const { executors, submit, started } = setUp("A", "B");
  submit("a1", { home: executors[1] });
  submit("a2", { home: executors[1] });
  expect(started()).toEqual(["a1 on B", "a2 on A"]);
});

test("a new job gets the next free slot ahead of a busy job's queue", () => {
  const { executors, submit, started, finish } = setUp("A", "B");
  for (const id of ["a1", "a2", "a3", "b1"]) submit(id);
  finish(executors[0]);
  expect(started().at(-1)).toBe("b1 on A");
});

test("a broadcast is sent once, ahead of the first task that needs it", () => {
  const { executors, sent, submit, finish } = setUp("A");
  const broadcasts = [{ name: "cells", bytes: new Uint8Array(3), sentTo: [] }];
  submit("a1", { broadcasts });
  submit("a2", { broadcasts });
  finish(executors[0]);
  expect(sent.map((command) => command.broadcast?.name ?? command.run.id)).toEqual(["cells", "a1", "a2"]);
});

test("losing an executor ends its attempt with no outcome and tells the others", async () => {
  const { scheduler, executors, sent, submit } = setUp("A", "B");
  const attempt = submit("a1");
  scheduler.remove(executors[0]);
  expect((await attempt).end).toBeNull();
  expect(sent.at(-1)).toEqual({ to: "B", lost: "A" });
});

test("a released job's tasks are cancelled, and its slot stays taken until the executor frees it", async () => {
  const { scheduler, executors, submit, started, finish } = setUp("A");
  const attempts = Promise.allSettled([submit("a1"), submit("a2")]);
  scheduler.release("a");
  submit("b1");
  expect((await attempts).map(({ reason }) => reason.code)).toEqual(["cancelled", "cancelled"]);
  expect(started()).toEqual(["a1 on A"]);
  finish(executors[0]);
  expect(started()).toEqual(["a1 on A", "b1 on A"]);
});

test("a queued task whose input was on a lost executor is handed back, and never sent", async () => {
  const { scheduler, executors, submit, started, finish } = setUp("A", "B");
  submit("a1");
  submit("a2");
  const queued = submit("a3", { holders: [executors[0]] });
  scheduler.remove(executors[0]);
  finish(executors[1]);
  expect([await queued, started()]).toEqual([null, ["a1 on A", "a2 on B"]]);
});

test("the only task of a stage does not wait behind all those of a large one", () => {
  const { executors, submit, started, finish } = setUp("A");
  for (const id of ["a1", "a2", "a3"]) submit(id);
  submit("a4", { light: true });
  finish(executors[0]);
  expect(started()).toEqual(["a1 on A", "a4 on A"]);
});

test.each([
  ["is not told of the job's end", [], []],
  ["is still told, if another task was on its way", ["a2"], ["A"]],
])("an executor that has freed a job %s", (_, others, told) => {
  const { scheduler, executors, sent, submit } = setUp("A");
  executors[0].slots = 2;
  for (const id of ["a1", ...others]) submit(id).catch(() => {});
  scheduler.taskEnded(executors[0], { taskId: "a1", result: {}, released: true });
  scheduler.release("a");
  expect(sent.filter(({ release }) => release).map(({ to }) => to)).toEqual(told);
});
