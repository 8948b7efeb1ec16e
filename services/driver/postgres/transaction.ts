/**
 * A session's transaction block and its settings. A block holds cursors and local settings, and fails as PostgreSQL's
 * does. It takes no snapshot, which is READ COMMITTED, and has no writes, since none could be rolled back.
 */
import type { Node, TransactionStmt, VariableSetStmt } from "libpg-query";
import { bodiesOf, bodyOf } from "../sql/parse/tree.js";
import { type Variables, withVariable } from "./variables.js";
import { PgError, unsupported } from "./wire/errors.js";

const MOST_SAVEPOINTS = 1000;

/** The settings now, and those that a COMMIT keeps. */
interface State {
  readonly now: Variables;
  readonly lasting: Variables;
}

export class Transaction {
  /** As ReadyForQuery tells it: idle, in a block, or in one that has failed. */
  status: "I" | "T" | "E" = "I";
  private state: State;
  /** The first is the start of the block. */
  private savepoints: (State & { readonly name?: string })[] = [];

  constructor(
    private readonly first: Variables,
    private readonly warn: (state: string, warning: string) => void,
    private readonly ended: (isCommitted: boolean) => void,
  ) {
    this.state = { now: first, lasting: first };
  }

  get variables(): Variables {
    return this.state.now;
  }

  fail(): void {
    if (this.status === "T") this.status = "E";
  }

  /** In a block that has failed, only its end is taken. */
  admit(node: Node): void {
    if (this.status === "E" && !/COMMIT$|ROLLBACK(_TO)?$/.test(bodyOf(node, "TransactionStmt")?.kind ?? ""))
      throw new PgError("25P02", "The transaction has failed, and takes no statement until ROLLBACK.");
  }

  checkMayWrite(what: string): void {
    if ((this.variables.get("transaction_read_only") ?? this.variables.get("default_transaction_read_only")) === "on")
      throw new PgError("25006", `A read-only transaction cannot ${what}.`);
    if (this.status !== "I")
      throw new PgError(
        "25001",
        `A transaction cannot ${what}, since that could not be rolled back. Turn on autocommit.`,
      );
  }

  /** Gives the statement's tag. */
  control({ kind, savepoint_name: name, options, chain }: TransactionStmt): string {
    const word = String(kind).replace("TRANS_STMT_", "");
    if (chain || word.includes("PREPARE")) throw unsupported("Chained and prepared transactions are not supported.");
    if (word === "BEGIN" || word === "START") {
      const before = this.state;
      this.setModes(options, "transaction_", true);
      if (this.status === "I") this.savepoints = [before];
      else this.warn("25001", "There is already a transaction in progress.");
      this.status = "T";
      return word === "START" ? "START TRANSACTION" : word;
    }
    if (word === "COMMIT" || word === "ROLLBACK") return this.end(word === "COMMIT" && this.status !== "E");
    if (this.status === "I") throw new PgError("25P01", "Savepoints are only for a transaction. Start one with BEGIN.");
    if (word === "SAVEPOINT") {
      if (this.savepoints.length > MOST_SAVEPOINTS) throw new PgError("54000", "There are too many savepoints.");
      this.savepoints.push({ ...this.state, name });
      return word;
    }
    const at = this.savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (at < 0) throw new PgError("3B001", `There is no savepoint "${name}".`);
    this.savepoints.length = word === "RELEASE" ? at : at + 1;
    if (word === "RELEASE") return word;
    const { now, lasting } = this.savepoints[at];
    [this.state, this.status] = [{ now, lasting }, "T"];
    return "ROLLBACK";
  }

  /** Gives the statement's tag. */
  set({ kind, name = "", args, is_local: isLocal = false }: VariableSetStmt): string {
    const isOfBlock = isLocal || /^transaction/i.test(name);
    if (isOfBlock && this.status === "I") this.warn("25P01", "Outside a transaction, this has no effect.");
    else if (kind === "VAR_RESET_ALL") this.reset();
    else if (kind === "VAR_SET_MULTI")
      this.setModes(args, isOfBlock ? "transaction_" : "default_transaction_", isOfBlock);
    else if (kind !== "VAR_SET_CURRENT") this.assign(name, args?.map(constantText).join(", "), isOfBlock);
    return kind?.startsWith("VAR_RESET") ? "RESET" : "SET";
  }

  reset(): void {
    this.state = { now: this.first, lasting: this.first };
  }

  private end(isCommitted: boolean): string {
    if (this.status === "I") this.warn("25P01", "There is no transaction in progress.");
    else {
      const { lasting } = isCommitted ? this.state : this.savepoints[0];
      [this.state, this.status, this.savepoints] = [{ now: lasting, lasting }, "I", []];
      this.ended(isCommitted);
    }
    return isCommitted ? "COMMIT" : "ROLLBACK";
  }

  /** Such as ISOLATION LEVEL and READ ONLY. A level that is refused comes first, and so changes nothing. */
  private setModes(modes: readonly Node[] | undefined, prefix: string, isLocal: boolean): void {
    const given = bodiesOf(modes, "DefElem");
    for (const mode of ["isolation", "read_only"])
      for (const { defname, arg } of given)
        if (defname === `transaction_${mode}`) this.assign(prefix + mode, constantText(arg), isLocal);
  }

  private assign(name: string, value: string | undefined, isLocal: boolean): void {
    const [now, lasting] = [this.state.now, this.state.lasting].map((old) =>
      withVariable(old, name, value, this.first),
    );
    this.state = { now, lasting: isLocal ? this.state.lasting : lasting };
  }
}

function constantText(node: Node | undefined): string {
  const { sval, fval, ival, boolval } = bodyOf(node, "A_Const") ?? {};
  if (sval || fval || ival || boolval)
    return String(sval ? (sval.sval ?? "") : (fval?.fval ?? ival?.ival ?? boolval?.boolval ?? 0));
  throw unsupported("A setting takes a word, a number or quoted text.");
}
