/** What a part of a generated query may name. */

/** Every double is a small multiple of a power of two, so arithmetic is exact in any order and in `numeric`. */
export type Type = "integer" | "double" | "text" | "boolean" | "date" | "geometry";

export interface Term {
  readonly sql: string;
  readonly type: Type;
  /** An aggregate, a window call or an unqualified name, which would mean something else in a subquery. */
  readonly isLocal?: boolean;
}

export interface Named {
  readonly name: string;
  readonly type: Type;
}

export interface Table {
  readonly name: string;
  readonly columns: readonly Named[];
  /** Whether rows with the same `id` are the same in all columns, and ids ascend in the order of the input. */
  readonly hasId: boolean;
  readonly isUnique: boolean;
  /** How often it is chosen. */
  readonly weight: number;
}

export interface Scope {
  readonly terms: readonly Term[];
  /** The columns of enclosing queries. */
  readonly outer: readonly Term[];
  readonly tables: readonly Table[];
  /** How many more levels of subquery may be opened. */
  readonly depth: number;
  /** One for the whole statement. */
  readonly budget: { tables: number; names: number };
}

export function newName(scope: Scope, prefix: string): string {
  return `${prefix}${++scope.budget.names}`;
}

export function canNest(scope: Scope): boolean {
  return scope.depth > 0 && scope.budget.tables > 0;
}

/** The scope in which a subquery starts. */
export function nested(scope: Scope, isCorrelated: boolean): Scope {
  const outer = isCorrelated ? [...scope.terms.filter((term) => !term.isLocal), ...scope.outer] : [];
  return { ...scope, terms: [], outer, depth: scope.depth - 1 };
}

export function ofType(terms: readonly Term[], type: Type): Term[] {
  return terms.filter((term) => term.type === type);
}

/** What to sort by. The order of geometries themselves is PostGIS's own. */
export function sortable({ sql, type }: Term): string {
  return type === "geometry" ? `ST_AsText(${sql})` : sql;
}

/** Text that differs between the two engines. Neither part may hold another such difference. */
export function either(ours: string, postgis: string): string {
  return `«${ours}¦${postgis}»`;
}

export function textFor(engine: "ours" | "postgis", sql: string): string {
  return sql.replace(/«([^¦]*)¦([^»]*)»/g, engine === "ours" ? "$1" : "$2");
}
