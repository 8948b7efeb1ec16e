/** Statistics, datasets and the cluster's state, as text for people. */

import type { ClusterStatus, DatasetInfo, JobStats } from "../../client/index.js";
import { counted, grouped, printable, sizeText } from "../../core/words.js";
import { tableText } from "./table.js";

export function statsText(job: JobStats): string {
  const time = (milliseconds: number): string => `${grouped(milliseconds)} ms`;
  const stages = job.stages.map((stage) => [
    stage.name,
    grouped(stage.tasks),
    grouped(stage.rows),
    sizeText(stage.shuffledBytes),
    time(stage.longestTaskMilliseconds),
    time(stage.milliseconds),
  ]);
  const lines = job.broadcasts.map(
    ({ name, bytes, sentTo }) =>
      `Broadcast ${name} (${sizeText(bytes)}) went to ${counted(sentTo.length, "executor")}.`,
  );
  if (job.partitionsTotal > 0)
    lines.push(`Read ${grouped(job.partitionsRead)} of ${counted(job.partitionsTotal, "stored partition")}.`);
  if (job.retries > 0) lines.push(`Ran ${counted(job.retries, "task")} again.`);
  lines.push(
    `${counted(job.rows, "row")} in ${time(job.milliseconds)}. The driver received ${sizeText(job.driverBytes)}.`,
  );
  return `${tableText(["stage", "tasks", "rows", "shuffled", "longest task", "time"], stages)}${lines.join("\n")}\n`;
}

export function listText(datasets: readonly DatasetInfo[]): string {
  const rows = datasets
    .filter(({ details }) => !details.error)
    .map(({ name, rows, partitions, bytes, crs }) => [
      name,
      grouped(rows),
      grouped(partitions.length),
      sizeText(bytes),
      crs?.name ?? "none",
    ]);
  const unreadable = datasets.flatMap(({ name, details }) =>
    details.error ? `${printable(name)} cannot be read: ${printable(details.error)}\n` : [],
  );
  return tableText(["name", "rows", "partitions", "size", "coordinate system"], rows) + unreadable.join("");
}

export function datasetText({ name, rows, bytes, extent, crs, partitions, details, fields }: DatasetInfo): string {
  const facts = {
    name,
    rows: grouped(rows),
    size: sizeText(bytes),
    ...(partitions.length > 0 && { partitions: grouped(partitions.length) }),
    "coordinate system": crs?.name ?? "none",
    extent: extent?.join(",") ?? "none",
    ...details,
  };
  return `${factsText(facts)}\n${tableText(
    ["column", "type"],
    fields.map(({ name, type, crs }) => [name, crs === undefined ? type : `${type} (${crs?.name ?? "no system"})`]),
  )}`;
}

export function statusText(address: string, { version, store, runningJobs, executors }: ClusterStatus): string {
  const rows = executors.map((executor) => [
    executor.id,
    executor.address,
    String(executor.pid),
    ...[executor.slots, executor.runningTasks, executor.finishedTasks].map(grouped),
    ...[executor.residentBytes, executor.cachedBytes].map(sizeText),
  ]);
  const facts = factsText({ driver: address, version, store, "running jobs": grouped(runningJobs) });
  return `${facts}\n${tableText(["executor", "address", "pid", "slots", "running", "finished", "memory", "cached"], rows)}`;
}

function factsText(facts: Record<string, string>): string {
  const width = Math.max(...Object.keys(facts).map((key) => key.length));
  return Object.entries(facts)
    .map(([key, value]) => `${printable(key).padEnd(width)}  ${printable(value)}\n`)
    .join("");
}
