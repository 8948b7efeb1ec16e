/** What the planner knows of a source of rows. */
import type { Schema } from "../../../core/columns/schema.js";
import type { Statistics } from "../../../core/columns/statistics.js";
import type { GlobalTree } from "../../../core/index/global-tree.js";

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
  /** The share that it is of the rows that the statistics describe, if it was cut from a larger split. */
  readonly share?: number;
  /** The partition that it is part of, in a stored or cached dataset. */
  readonly partition?: number;
  /** Its few rows that draw it from afar, each for a square cell of this side. Their ordinals are their weights. */
  readonly overview?: Split & { readonly cell: number };
}

export interface Table {
  /** For messages. */
  readonly name: string;
  readonly schema: Schema;
  readonly rows: number;
  /** About its size in memory. */
  readonly bytes: number;
  readonly splits: readonly Split[];
  /** For files in which no one geometry was found: what to tell a user whose query needs it. */
  readonly noGeometry?: string;
  /** The name of a further column, which numbers the rows of a stored dataset. */
  readonly rowId?: string;
  readonly origin:
    | { readonly kind: "files"; readonly fileBytes: number; readonly isSurveyed: boolean }
    /** Its splits are its partitions, and the leaves of the tree. */
    | { readonly kind: "stored"; readonly tree: GlobalTree }
    /** Rows that the job has computed, and the executors hold. */
    | { readonly kind: "kept" };
}
