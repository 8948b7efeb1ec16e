/** A statement whose names have been checked. */
import type { SaveMode } from "../../core/rpc/wire.js";
import type { Query } from "../plan/logical/plan.js";

export interface CopyOptions {
  /** Empty takes it from the path. */
  readonly format: string;
  /** Do not guard CSV cells that a spreadsheet would run as formulas. */
  readonly raw: boolean;
}

export type Statement =
  | { readonly kind: "query"; readonly query: Query }
  /** `CREATE TABLE` and `INSERT`, whose columns have been given the table's names and types. */
  | {
      readonly kind: "save";
      readonly name: string;
      readonly mode: SaveMode;
      readonly ifNotExists: boolean;
      readonly query: Query;
    }
  | { readonly kind: "drop"; readonly names: readonly string[]; readonly ifExists: boolean }
  /** The path is absolute. */
  | { readonly kind: "copy"; readonly path: string; readonly options: CopyOptions; readonly query: Query }
  | { readonly kind: "show tables" }
  | { readonly kind: "explain"; readonly analyze: boolean; readonly logical: boolean; readonly statement: Statement };

/** A statement that has been parsed. It is bound only when its turn comes, as those before it may make its tables. */
export interface ParsedStatement {
  /** Such as "SELECT" or "CREATE TABLE". */
  readonly command: string;
  /** Whether running it changes the store or a file. */
  readonly writes: boolean;
  /** Whether it gives rows. */
  readonly hasRows: boolean;
  bind(): Promise<Statement>;
}
