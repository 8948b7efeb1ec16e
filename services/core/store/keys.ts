/** The names of a dataset's files. A file with any other name is not ours, and is never touched. */
import { isDatasetName } from "./manifest.js";

/** A name with capitals gets their positions as a suffix, so that no two folders differ only by case. */
export function folderOf(name: string): string {
  const capitals = [...name].reduce((mask, letter, i) => (/[A-Z]/.test(letter) ? mask | (1n << BigInt(i)) : mask), 0n);
  return capitals === 0n ? name : `${name.toLowerCase()}.${capitals.toString(16)}`;
}

/** The dataset that a folder would hold, if any. */
export function datasetIn(folder: string): string | undefined {
  const [, lower = "", mask = "0"] = /^([\w-]+)(?:\.([\da-f]+))?$/.exec(folder.toLowerCase()) ?? [];
  const capitals = BigInt(`0x${mask}`);
  const name = [...lower].map((letter, i) => ((capitals >> BigInt(i)) & 1n ? letter.toUpperCase() : letter)).join("");
  return isDatasetName(name) && folderOf(name) === folder.toLowerCase() ? name : undefined;
}

export function fileKey(name: string, file: string): string {
  return `${folderOf(name)}/${file}`;
}

export function manifestKey(name: string, version: number): string {
  return fileKey(name, `manifest-${String(version).padStart(10, "0")}.geoshard.json`);
}

/** The version that a file in a dataset's folder holds, or 0 if it is no manifest. */
export function manifestVersion(file: string): number {
  return Number(/^manifest-(\d{10})\.geoshard\.json$/.exec(file)?.[1] ?? 0);
}

/** The version that an unfinished manifest was to hold, or 0 for any other file. */
export function unfinishedVersion(file: string): number {
  return Number(/^manifest-(\d{10})\.geoshard\.json\.[\da-f-]{36}\.tmp$/.exec(file)?.[1] ?? 0);
}

/** Holds the room that a drop needs on a full disk. */
export const RESERVE_FILE = "reserve.geoshard";

export function partsFolder(name: string): string {
  return fileKey(name, "parts");
}

export function partKey(name: string, file: string): string {
  return `${partsFolder(name)}/${file}`;
}

export function partFile(writer: string, number: number): string {
  return `${writer}-${number}.gsp`;
}

/** The name or the key of a partition's overview. */
export function overviewFile(partition: string): string {
  return partition.replace(/\.gsp$/, ".gso");
}

/** The id of the lease under which a partition or an overview was written. */
export function writerOf(file: string): string | undefined {
  return /^([\da-f]{32})-\d+\.gs[po]$/.exec(file)?.[1];
}
