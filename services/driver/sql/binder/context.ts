/** What a statement, a query and an expression are each bound in. */
import type { CommonTableExpr, Node, SelectStmt, WindowDef } from "libpg-query";
import type { Expression } from "../../../core/functions/expression.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { Strategy } from "../../../core/rpc/wire.js";
import type { Relation } from "../context/relation.js";
import type { Scope } from "../context/scope.js";
import type { Sources } from "../context/sources.js";
import type { Name, SqlText } from "../parse/text.js";
import { locationOf } from "../parse/tree.js";
import type { Deferred } from "./deferred.js";

export interface StatementContext {
  readonly sql: wire.Sql;
  readonly text: SqlText;
  readonly sources: Sources;
  /** Whether points are read with their z. */
  readonly heights: boolean;
  readonly strategy: Strategy;
  /** What is left of the number of queries that one statement may unfold to. */
  readonly budget: { queries: number };
  /** Binds one of `sql.tables`. */
  bindTable(plan: wire.Plan): Promise<Relation>;
}

export interface WithQuery {
  readonly name: string;
  readonly id: number;
  readonly syntax: CommonTableExpr;
  /** Where it was written. */
  readonly context: QueryContext;
  readonly relation: Relation;
}

export interface QueryContext extends StatementContext {
  /** The innermost comes last. */
  readonly withQueries: readonly WithQuery[];
  /** The clause around this query, whose columns it may name. */
  readonly outer?: Clause;
  /** What this query could name if it were LATERAL. */
  readonly beside?: Scope;
}

/** The place of an expression. */
export interface Clause {
  readonly text: SqlText;
  readonly sources: Sources;
  readonly scope: Scope;
  readonly outer?: Clause;
  /** Takes what needs a node of its own. */
  readonly deferred: Deferred;
  /** Such as "WHERE", for messages. */
  readonly name: string;
  /** Where aggregates are not allowed, the end of the sentence "The aggregate count ...". */
  readonly noAggregates?: string;
  /** The query's named windows. Absent where window functions are not allowed. */
  readonly windows?: readonly WindowDef[];
  readonly allowsUnnest?: boolean;
  /** May give a name the meaning of an output. `column` is what it means otherwise. */
  readonly alias?: (name: Name, column: Expression | undefined) => Expression | undefined;
  /** Absent in a flag's fragment, which has no subqueries and no parameters. */
  readonly query?: {
    readonly context: QueryContext;
    bind(select: SelectStmt, context: QueryContext): Promise<Relation>;
  };
}

/** The error for syntax that PostgreSQL has and we do not. */
export function unsupported({ text }: { text: SqlText }, what: string, where: Node | object, advice = ""): unknown {
  return text.error(`${what} is not supported.${advice && ` ${advice}`}`, locationOf(where));
}
