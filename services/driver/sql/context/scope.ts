/** The names that a FROM clause brings. */
import type { Column } from "../../../core/columns/schema.js";
import { type Named, named } from "./relation.js";

export interface ScopeTable {
  readonly name: string;
  readonly columns: readonly Named[];
}

export interface Scope {
  /** What `*` and a name with no table find. A column that USING merged is here once. */
  readonly columns: readonly Named[];
  readonly tables: readonly ScopeTable[];
}

export const EMPTY_SCOPE: Scope = { columns: [], tables: [] };

export function scopeOf(columns: readonly Column[], table?: string): Scope {
  const own = columns.map(named);
  return { columns: own, tables: table === undefined ? [] : [{ name: table, columns: own }] };
}
