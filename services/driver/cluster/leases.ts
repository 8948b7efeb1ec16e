/** What the driver holds for clients between jobs. A client that vanishes stops renewing, and its things are dropped. */
import { usageError } from "../../core/errors.js";
import type { Table } from "../plan/logical/table.js";
import type { Job } from "./job.js";

const LEASE_MS = 600_000;

/** An upload has a path, and a cache has rows. */
export interface Leased {
  readonly path?: string;
  readonly rows?: Promise<Table>;
  close(): Promise<void>;
}

interface Lease {
  readonly leased: Leased;
  readonly timer: NodeJS.Timeout;
  users: number;
  released: boolean;
}

export function checkLeaseId(id: string): string {
  if (/^[\w-]{16,128}$/.test(id)) return id;
  throw usageError('The id of an upload or a cache is 16 to 128 letters, digits, "_" and "-". Use a random UUID.');
}

export class Leases {
  private readonly leases = new Map<string, Lease>();

  get size(): number {
    return this.leases.size;
  }

  has(id: string): boolean {
    return this.leases.has(id);
  }

  peek(id: string): Leased | undefined {
    return this.leases.get(id)?.leased;
  }

  add(id: string, leased: Leased): void {
    const expire = (): unknown => (lease.users > 0 ? lease.timer.refresh() : this.release([id]));
    const lease: Lease = { leased, timer: setTimeout(expire, LEASE_MS).unref(), users: 0, released: false };
    this.leases.set(id, lease);
  }

  /** Holds it until the job ends, even if it is released meanwhile. */
  use(job: Job, id: string): Leased | undefined {
    const lease = this.leases.get(id);
    if (!lease) return undefined;
    lease.users++;
    job.defer(async () => {
      lease.users--;
      if (lease.released) await this.drop(id, lease);
      else lease.timer.refresh();
    });
    return lease.leased;
  }

  renew(ids: readonly string[]): void {
    for (const id of ids) this.leases.get(id)?.timer.refresh();
  }

  release(ids: readonly string[]): void {
    for (const id of ids) {
      const lease = this.leases.get(id);
      if (!lease) continue;
      lease.released = true;
      this.drop(id, lease).catch(() => {});
    }
  }

  async close(): Promise<void> {
    this.release([...this.leases.keys()]);
  }

  private async drop(id: string, lease: Lease): Promise<void> {
    if (lease.users > 0 || this.leases.get(id) !== lease) return;
    clearTimeout(lease.timer);
    this.leases.delete(id);
    await lease.leased.close();
  }
}
