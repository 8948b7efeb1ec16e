/** A session's prepared statements, and its portals: statements that have their arguments. A cursor is a portal too. */
import { sumOf } from "../../core/sum.js";
import type { Statement } from "./statement.js";
import type { Rows } from "./values/rows.js";
import { PgError } from "./wire/errors.js";
import type { Cell, ResultColumn } from "./wire/messages.js";

/** Each may hold a job, and the driver's queue is for everyone. */
const MOST_PORTALS = 16;
const MOST_PREPARED = 1000;
/** Of the named ones. Their trees take many times as much. */
const MOST_PREPARED_CHARACTERS = 500_000;

export interface PreparedStatement {
  readonly name: string;
  /** What the client sent, which an error's position is in. */
  readonly source: string;
  /** Undefined if the text is empty. */
  readonly statement: Statement | undefined;
  /** Of the parameters. Those that are 0 are settled if it is described. */
  types: readonly number[];
  /** What the client was told. */
  columns?: readonly ResultColumn[] | null;
}

export class Prepared {
  private readonly all = new Map<string, PreparedStatement>();

  add(prepared: PreparedStatement): void {
    const { name } = prepared;
    if (name !== "" && this.all.has(name))
      throw new PgError("42P05", `There is already a prepared statement "${name}".`);
    const characters = sumOf([...this.all.values(), prepared], (one) =>
      one.name === "" ? 0 : one.name.length + one.source.length,
    );
    if (name !== "" && (this.all.size >= MOST_PREPARED || characters > MOST_PREPARED_CHARACTERS))
      throw new PgError("54000", "A connection has at most 1,000 prepared statements, of 500,000 characters in all.");
    this.all.set(name, prepared);
  }

  get(name: string): PreparedStatement {
    const found = this.all.get(name);
    if (found) return found;
    throw new PgError("26000", `There is no prepared statement "${name}".`);
  }

  delete(name: string): void {
    this.all.delete(name);
  }

  clear(): void {
    this.all.clear();
  }
}

export class Portal {
  /** The rows that have been read. */
  count = 0;
  /** Since when nobody has been waiting for it. */
  idleSince = Infinity;
  private opening: Promise<Rows> | undefined;
  private closed: Error | undefined;

  constructor(
    readonly name: string,
    readonly statement: Statement | undefined,
    readonly formats: readonly number[],
    private readonly open: () => Promise<Rows>,
  ) {}

  async rows(): Promise<Rows> {
    // A COMMIT closes its own portal, and still has its tag to give.
    if (this.closed && !this.opening) throw this.closed;
    this.opening ??= this.open().finally(() => {
      this.idleSince = performance.now();
    });
    return this.opening;
  }

  /** A cancelled read ends the portal. */
  async read(formats: readonly number[], most: number, signal: AbortSignal): Promise<Cell[][]> {
    const rows = await this.rows();
    if (this.closed) throw this.closed;
    const stop = (): void => this.close(signal.reason);
    if (signal.aborted) stop();
    signal.throwIfAborted();
    signal.addEventListener("abort", stop);
    this.idleSince = Infinity;
    try {
      const cells = await rows.read(formats, most);
      this.count += cells.length;
      return cells;
    } finally {
      this.idleSince = performance.now();
      signal.removeEventListener("abort", stop);
    }
  }

  close(reason: Error = new PgError("34000", "The cursor is closed.")): void {
    this.closed ??= reason;
    this.opening?.then((rows) => rows.close(reason)).catch(() => {});
  }
}

/** How long a portal lasts: to the end of its transaction, past that if it commits, or until it is closed. */
type Lifetime = "transaction" | "commit" | "session";

export class Portals {
  private readonly all = new Map<string, { readonly portal: Portal; lifetime: Lifetime }>();
  private watch: NodeJS.Timeout | undefined;

  constructor(private readonly idleSeconds: number) {}

  /** The one with no name replaces the last. */
  add(portal: Portal, lifetime: Lifetime): void {
    const { name } = portal;
    if (name === "") this.close(name);
    else if (this.all.has(name)) throw new PgError("42P03", `There is already a cursor "${name}".`);
    else if (this.all.size - Number(this.all.has("")) >= MOST_PORTALS)
      throw new PgError("54000", `A connection has at most ${MOST_PORTALS} cursors. Close one.`);
    this.all.set(name, { portal, lifetime });
    this.watch ??= setInterval(() => this.stopIdle(), Math.min(10, this.idleSeconds) * 250).unref();
  }

  get(name: string): Portal {
    const found = this.all.get(name)?.portal;
    if (found) return found;
    throw new PgError("34000", `There is no cursor "${name}".`);
  }

  close(name: string): void {
    this.all.get(name)?.portal.close();
    this.all.delete(name);
  }

  endTransaction(isCommitted: boolean): void {
    for (const [name, entry] of this.all) {
      if (entry.lifetime === "transaction" || (entry.lifetime === "commit" && !isCommitted)) this.close(name);
      else entry.lifetime = "session";
    }
  }

  closeAll(): void {
    for (const name of this.all.keys()) this.close(name);
    clearInterval(this.watch);
    this.watch = undefined;
  }

  /** It keeps its name, so that its next reader learns why. */
  private stopIdle(): void {
    for (const { portal } of this.all.values())
      if (performance.now() - portal.idleSince > this.idleSeconds * 1000)
        portal.close(
          new PgError("57014", `The rows were not read for ${this.idleSeconds} s, the driver's --pg-idle-timeout.`),
        );
  }
}
