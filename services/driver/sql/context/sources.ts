import type * as wire from "../../../core/rpc/generated/index.js";
import type { Effort } from "../../plan/effort.js";
import type { Table } from "../../plan/logical/table.js";

/** The only I/O that binding needs. A source that is asked for twice is opened once. */
export interface Sources {
  /** With `heights`, points are read with their z. Paths are absolute, and are held to the cluster's file roots. */
  files(read: wire.Read, heights: boolean): Promise<Table>;
  /** It throws `not-found` for a name that no dataset has. */
  stored(name: string): Promise<Table>;
  storedNames(): Promise<string[]>;
  cached(cache: wire.Cache): Promise<Table>;
  readonly effort: Effort;
  readonly allowCode: boolean;
  warn(warning: string): void;
}
