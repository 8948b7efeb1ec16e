import { createHash } from "node:crypto";
import { GeoshardError } from "../core/errors.js";
import type * as wire from "../core/rpc/generated/index.js";
import { shiftOrdinals } from "../core/store/partition-file.js";
import type { Store } from "../core/store/store.js";
import { noteDropped } from "./shared-memory.js";

interface Entry {
  readonly bytes: number;
  /** The job that a temporary partition belongs to. Stored partitions outlive jobs. */
  readonly jobId: string | null;
  readonly buffer: Promise<SharedArrayBuffer>;
}

/** Partitions in memory that all of an executor's threads share. The least recently used make room for new ones. */
export class PartitionCache {
  bytes = 0;
  misses = 0;
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly limit: number,
    private readonly onEvict: (keys: string[]) => void,
  ) {}

  /** However many tasks ask at once, `fill` runs once. */
  get(
    key: string,
    bytes: number,
    jobId: string | null,
    fill: (target: Uint8Array) => Promise<void>,
  ): Promise<SharedArrayBuffer> {
    const known = this.entries.get(key);
    if (known) return known.buffer;
    this.misses++;
    this.makeRoom(bytes);
    const shared = new SharedArrayBuffer(bytes);
    const entry = { bytes, jobId, buffer: fill(new Uint8Array(shared)).then(() => shared) };
    this.entries.set(key, entry);
    this.bytes += bytes;
    entry.buffer.catch(() => this.entries.get(key) === entry && this.delete(key));
    return entry.buffer;
  }

  touch(keys: readonly string[]): void {
    for (const key of keys) {
      const entry = this.entries.get(key);
      if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    }
  }

  /** Drops a job's temporary partitions and returns their keys. */
  release(jobId: string): string[] {
    const keys = [...this.entries].filter(([, entry]) => entry.jobId === jobId).map(([key]) => key);
    for (const key of keys) this.delete(key);
    return keys;
  }

  has(key: string): boolean {
    return this.entries.has(key);
  }

  hasAny(jobId: string): boolean {
    for (const entry of this.entries.values()) if (entry.jobId === jobId) return true;
    return false;
  }

  private makeRoom(bytes: number): void {
    const evicted: string[] = [];
    for (const key of this.entries.keys()) {
      if (this.bytes + bytes <= this.limit) break;
      this.delete(key);
      evicted.push(key);
    }
    if (evicted.length > 0) this.onEvict(evicted);
  }

  private delete(key: string): void {
    const bytes = this.entries.get(key)?.bytes ?? 0;
    this.bytes -= bytes;
    noteDropped(bytes);
    this.entries.delete(key);
  }
}

/** Small enough that hashing one slice does not hold up the main thread. */
const SLICE_BYTES = 4 << 20;

/** Reads a partition file and checks it against its manifest. */
export async function readStored(store: Store, file: wire.StoredFile, target: Uint8Array): Promise<void> {
  const damaged = (cause: string): GeoshardError => {
    const advice = "Restore it, or load the dataset again with --replace.";
    return new GeoshardError("damaged", `${store.location}/${file.key} is damaged: ${cause}. ${advice}`);
  };
  const source = await store.open(file.key).catch((error: unknown) => {
    throw error instanceof GeoshardError && error.code === "not-found" ? damaged("it is missing") : error;
  });
  try {
    if (source.size !== file.bytes) throw damaged(`it has ${source.size} bytes, not ${file.bytes}`);
    const hash = createHash("sha256");
    for (let at = 0; at < file.bytes; at += SLICE_BYTES) {
      const slice = await source.read(at, at + SLICE_BYTES);
      hash.update(slice);
      target.set(slice, at);
    }
    if (hash.digest("hex") !== file.sha256) throw damaged("its checksum does not match");
  } finally {
    await source.close();
  }
  if (file.firstOrdinal !== 0) shiftOrdinals(target, file.firstOrdinal);
}
