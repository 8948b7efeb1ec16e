/** What the planner knows of a source of rows. */
import type { Schema } from "../../../core/columns/schema.js";
import type { Statistics } from "../../../core/columns/statistics.js";
import type { Snapshot } from "../../catalog/snapshot.js";

/** The smallest part of a table that a task reads. */
export interface Split {
  readonly rows: number;
  readonly bytes: number;
  /** Boxes that cover its main geometry, where they are known. */
  readonly boxes?: readonly number[];
  /** Whether that geometry is known to have no edges. */
  readonly points?: boolean;
  /** By `statisticsKey`. */
  readonly statistics?: ReadonlyMap<string, Statistics>;
  /** The partition that it is part of, in a stored or cached dataset. */
  readonly partition?: number;
}

export interface Table {
  /** For messages. */
  readonly name: string;
  readonly schema: Schema;
  readonly rows: number;
  /** About its size in memory. */
  readonly bytes: number;
  readonly splits: readonly Split[];
  readonly origin:
    | { readonly kind: "files"; readonly fileBytes: number; readonly isSurveyed: boolean }
    | { readonly kind: "stored"; readonly snapshot: Snapshot }
    /** Rows that the job has computed, and the executors hold. */
    | { readonly kind: "kept" };
}
