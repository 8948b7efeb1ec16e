/** Opens a client's statements, and keeps what lasts between them: its transaction, cursors and prepared statements. */

import type { DeclareCursorStmt, FetchStmt } from "libpg-query";
import { checkMayWrite } from "../../core/access.js";
import type { Pace } from "../../core/pace.js";
import type { Cluster } from "../cluster/cluster.js";
import { Effort } from "../plan/effort.js";
import { keyword } from "../sql/parse/tokens.js";
import type { SystemCatalog } from "./catalog/system-catalog.js";
import { clusterRows } from "./cluster-rows.js";
import { Portal, Portals, Prepared } from "./portals.js";
import type { Greeting } from "./startup.js";
import { answererOf, innerQuery, type Statement } from "./statement.js";
import { Transaction } from "./transaction.js";
import { type Argument, done, heldRows, type Rows } from "./values/rows.js";
import { startingVariables, timeoutOf } from "./variables.js";
import { PgError, unsupported } from "./wire/errors.js";
import { BINARY, TEXT } from "./wire/messages.js";

/** Bits of a cursor's options. */
const [IS_BINARY, SCROLLS, IS_HELD] = [0x01, 0x02, 0x20];
const SHOWN = { type: 25, size: -1, modifier: -1, table: 0, attribute: 0 };

export class Session {
  readonly transaction: Transaction;
  readonly portals: Portals;
  readonly prepared = new Prepared();
  /** Warnings that wait to be sent, each after its SQLSTATE. */
  readonly notices: [string, string][] = [];
  /** Whether a statement has written since the client was last told that we are ready. */
  hasWritten = false;
  private readonly mayWrite: boolean;
  private running = new AbortController();
  private effort = new Effort();
  private isClosed = false;

  constructor(
    private readonly cluster: Cluster,
    readonly catalog: SystemCatalog,
    { mayWrite, options }: Extract<Greeting, { kind: "session" }>,
  ) {
    this.mayWrite = mayWrite;
    this.portals = new Portals(cluster.settings.pgIdleTimeout);
    this.transaction = new Transaction(
      startingVariables(options),
      (state, warning) => this.notices.push([state, warning]),
      (isCommitted) => this.portals.endTransaction(isCommitted),
    );
  }

  readonly pace: Pace = () => this.effort.pace();

  get signal(): AbortSignal {
    return this.running.signal;
  }

  /** Does the work of one message, which a cancel request or `statement_timeout` stops. */
  async attend(work: () => Promise<void>): Promise<void> {
    if (!this.isClosed) this.running = new AbortController();
    this.effort = new Effort(this.signal);
    const timeout = timeoutOf(this.transaction.variables.get("statement_timeout"));
    const timer = timeout > 0 ? setTimeout(() => this.cancel("at its statement_timeout"), timeout) : undefined;
    await work().finally(() => clearTimeout(timer));
  }

  cancel(cause = "on request"): void {
    this.running.abort(new PgError("57014", `The statement was cancelled ${cause}.`));
  }

  close(): void {
    this.isClosed = true;
    this.cancel("as its connection closed");
    this.portals.closeAll();
  }

  /** Does all that a statement does but give its rows. A dry one does nothing, and has only columns. */
  async open(statement: Statement, args: readonly Argument[], isDry = false): Promise<Rows> {
    const { node } = statement;
    const { transaction, portals, prepared } = this;
    transaction.admit(node);
    if ("FetchStmt" in node) return this.fetch(node.FetchStmt, isDry);
    const shown = "VariableShowStmt" in node ? (node.VariableShowStmt.name ?? "") : "";
    const value = transaction.variables.get(shown.toLowerCase());
    if (value !== undefined) return heldRows([{ ...SHOWN, name: shown }], [[value]], () => "SHOW");
    if ("SelectStmt" in node || "ExplainStmt" in node || shown) return this.query(statement, args, isDry);
    if (isDry) return done("");
    if ("TransactionStmt" in node) return done(transaction.control(node.TransactionStmt));
    if ("VariableSetStmt" in node) return done(transaction.set(node.VariableSetStmt));
    if ("DeclareCursorStmt" in node) return this.declare(statement, node.DeclareCursorStmt, args);
    if ("UnlistenStmt" in node) return done("UNLISTEN");
    if ("ClosePortalStmt" in node) {
      const { portalname: name } = node.ClosePortalStmt;
      if (name === undefined) portals.closeAll();
      else portals.close(portals.get(name).name);
      return done(name === undefined ? "CLOSE CURSOR ALL" : "CLOSE CURSOR");
    }
    if ("DeallocateStmt" in node) {
      const { name } = node.DeallocateStmt;
      if (name === undefined) prepared.clear();
      else prepared.delete(prepared.get(name).name);
      return done(name === undefined ? "DEALLOCATE ALL" : "DEALLOCATE");
    }
    if ("DiscardStmt" in node) {
      const what = node.DiscardStmt.target?.replace("DISCARD_", "");
      if (what === "ALL") {
        portals.closeAll();
        prepared.clear();
        transaction.reset();
      }
      return done(`DISCARD ${what}`);
    }
    return this.query(statement, args, false);
  }

  private async query(statement: Statement, args: readonly Argument[], isDry: boolean): Promise<Rows> {
    const { cluster, catalog, signal, transaction } = this;
    const answerer = answererOf(statement);
    const ofCatalog = (): Promise<Rows> => catalog.rowsOf(statement, args, transaction.variables, () => this.signal);
    if (answerer === "catalog") return ofCatalog();
    let writes = false;
    const mustWrite = (what: string): void => {
      checkMayWrite(this.mayWrite, what);
      if (isDry) return;
      transaction.checkMayWrite(what);
      writes = true;
    };
    const warn = (warning: string): void => void this.notices.push(["01000", warning]);
    try {
      const rows = await clusterRows(statement, args, { cluster, catalog, signal, isDry, mustWrite, warn });
      this.hasWritten ||= writes;
      return rows;
    } catch (error) {
      // These classes are of statements that cannot be bound.
      if (answerer !== "either" || !(error instanceof PgError) || !/^(42|0A)(?!501)/.test(error.state)) throw error;
      return ofCatalog().catch(() => Promise.reject(this.signal.aborted ? this.signal.reason : error));
    }
  }

  private async declare(
    statement: Statement,
    { portalname: name = "", options = 0 }: DeclareCursorStmt,
    args: readonly Argument[],
  ): Promise<Rows> {
    if (options & SCROLLS) throw unsupported("A cursor only moves forwards. Leave out SCROLL.");
    const isHeld = (options & IS_HELD) !== 0;
    if (!isHeld && this.transaction.status === "I")
      throw new PgError("25P01", "A cursor needs a transaction, or WITH HOLD.");
    const { tokens } = statement;
    const first = tokens[tokens.findIndex((token, i) => i > 1 && keyword(token) === "for") + 1];
    const query = await innerQuery(statement, first, undefined, this.pace);
    const portal = new Portal(name, query, [options & IS_BINARY ? BINARY : TEXT], () => this.query(query, args, false));
    this.portals.add(portal, isHeld ? (this.transaction.status === "I" ? "session" : "commit") : "transaction");
    try {
      await portal.rows();
    } catch (error) {
      this.portals.close(name);
      throw error;
    }
    return done("DECLARE CURSOR");
  }

  private async fetch(
    { portalname = "", direction, howMany: asked, ismove: isMove }: FetchStmt,
    isDry: boolean,
  ): Promise<Rows> {
    const howMany = Number(asked ?? 0);
    const cursor = this.portals.get(portalname);
    const { columns } = await cursor.rows();
    // psycopg asks for no rows to learn of the columns.
    if (direction !== "FETCH_FORWARD" || howMany < 0 || (howMany === 0 && cursor.count > 0))
      throw unsupported("A cursor only moves forwards, by FETCH or MOVE with NEXT, a count or ALL.");
    let left = isDry ? 0 : howMany;
    const read: Rows["read"] = async (formats, most) => {
      const rows = left > 0 ? await cursor.read(formats, Math.min(left, most), this.signal) : [];
      left -= rows.length;
      return rows;
    };
    if (!isMove) return { columns, read, tag: (count) => `FETCH ${count}`, close() {} };
    const before = cursor.count;
    while ((await read([BINARY], Infinity)).length > 0) await this.pace();
    return done(`MOVE ${cursor.count - before}`);
  }
}
