/** The messages of one client that has logged in: PostgreSQL's simple and extended protocols. */
import type { Socket } from "node:net";
import { pacer } from "../../core/pace.js";
import { bodyOf } from "../sql/parse/tree.js";
import { copiedQuery, copyFormatOf } from "./copy.js";
import { Portal, type PreparedStatement } from "./portals.js";
import type { Session } from "./session.js";
import { parameterCount, type Statement, statementsIn } from "./statement.js";
import { type Argument, done, type Rows } from "./values/rows.js";
import { REPORTED } from "./variables.js";
import { asPgError, FatalError, PgError, unsupported, violation } from "./wire/errors.js";
import {
  BINARY,
  type Cell,
  dataRow,
  formatAt,
  int16,
  int32,
  message,
  report,
  rowDescription,
  TEXT,
} from "./wire/messages.js";
import { ClosedError, type Fields, readMessage } from "./wire/reader.js";

const MOST_MESSAGE_BYTES = 32 << 20;
const MOST_PARAMETERS = 65_535;
const FLUSH_BYTES = 64 << 10;

export class Connection {
  private waiting: Buffer[] = [];
  private waitingBytes = 0;
  /** After an error in the extended protocol, until the next Sync. */
  private isSkipping = false;
  /** The text that an error's position is in. */
  private source = "";
  private readonly reported = new Map<string, string>();

  constructor(
    private readonly socket: Socket,
    private readonly session: Session,
  ) {}

  async serve(cancelKey: Buffer): Promise<void> {
    this.send(message("R", int32(0)), message("K", cancelKey));
    const facts = {
      server_version: await this.session.catalog.version(),
      server_encoding: "UTF8",
      integer_datetimes: "on",
      is_superuser: "off",
    };
    for (const fact of Object.entries(facts)) this.send(message("S", ...fact));
    await this.ready();
    for (const pace = pacer(); ; await pace()) {
      const [type, fields] = await readMessage(this.socket, MOST_MESSAGE_BYTES);
      if (type === "X") return;
      if (type === "S") this.isSkipping = false;
      if (this.isSkipping) continue;
      try {
        await this.session.attend(() => this.answer(type, fields));
      } catch (error) {
        if (error instanceof FatalError || error instanceof ClosedError) throw error;
        this.fail(asPgError(error));
        this.isSkipping = !"QSF".includes(type);
        await this.flush();
      }
      if ("QSF".includes(type)) await this.ready();
      else if (type === "H" || this.waitingBytes >= FLUSH_BYTES) await this.flush();
    }
  }

  private async answer(type: string, fields: Fields): Promise<void> {
    if (type === "Q") return this.query(fields);
    if (type === "P") return this.parse(fields);
    if (type === "B") return this.bind(fields);
    if (type === "E") {
      const [name, most] = [fields.text(), fields.int32(), fields.end()];
      return this.execute(this.session.portals.get(name), most > 0 ? most : Infinity);
    }
    if (type === "F") throw unsupported("The protocol's function calls are not supported.");
    if (type === "S" || type === "H") return fields.end();
    // The rest of a COPY FROM that was refused.
    if ("dcf".includes(type)) return;
    if (type !== "D" && type !== "C") throw violation("A message is of no known type.");
    const [kind, name] = [fields.letter(), fields.text(), fields.end()];
    if (kind !== "S" && kind !== "P") throw violation("A message names neither a statement nor a portal.");
    const { prepared, portals } = this.session;
    if (type === "D") return kind === "S" ? this.describe(prepared.get(name)) : this.describePortal(portals.get(name));
    if (kind === "S") prepared.delete(name);
    else portals.close(name);
    this.send(message("3"));
  }

  private async query(fields: Fields): Promise<void> {
    const { session } = this;
    [this.source] = [fields.text(), fields.end()];
    const statements = await statementsIn(this.source, session.pace);
    if (statements.length === 0) this.send(message("I"));
    for (const statement of statements) {
      session.transaction.admit(statement.node);
      // A binary cursor's rows are binary only here. In the extended protocol, Bind says.
      const cursor = bodyOf(statement.node, "FetchStmt")?.portalname;
      const portal = this.openPortal(
        "",
        statement,
        [],
        cursor === undefined ? [] : session.portals.get(cursor).formats,
      );
      const { columns } = await portal.rows();
      if (columns && !isCopy(statement)) this.send(rowDescription(columns, portal.formats));
      await this.execute(portal, Infinity);
      await session.pace();
    }
  }

  private async parse(fields: Fields): Promise<void> {
    const [name, source, given] = [fields.text(), fields.text(), fields.list(() => fields.int32()), fields.end()];
    this.source = source;
    if (name === "") this.session.prepared.delete(name);
    const [statement, second] = await statementsIn(source, this.session.pace);
    if (second) throw new PgError("42601", "A prepared statement is one statement.", second.offset);
    if (statement) this.session.transaction.admit(statement.node);
    const length = Math.max(given.length, statement ? parameterCount(statement) : 0);
    if (length > MOST_PARAMETERS) throw new PgError("54023", `A statement has at most ${MOST_PARAMETERS} parameters.`);
    this.session.prepared.add({ name, source, statement, types: Array.from({ length }, (_, i) => given[i] ?? 0) });
    this.send(message("1"));
  }

  private bind(fields: Fields): void {
    const codes = (): number[] => fields.list(() => fields.uint16());
    const [name, from, given, values, formats] = [
      fields.text(),
      fields.text(),
      codes(),
      fields.list(() => fields.value()),
      codes(),
      fields.end(),
    ];
    const prepared = this.session.prepared.get(from);
    const { source, statement, types } = prepared;
    if (values.length !== types.length || (given.length > 1 && given.length !== types.length))
      throw new PgError("08P01", `The statement takes ${types.length} parameters, and was given ${values.length}.`);
    if ([...given, ...formats].some((format) => format > BINARY)) throw new PgError("22023", "A format is 0 or 1.");
    this.source = source;
    const args = values.map((bytes, i) => ({ bytes, type: types[i], format: formatAt(given, i) }));
    this.openPortal(name, statement, args, formats, prepared.columns);
    this.send(message("2"));
  }

  private openPortal(
    name: string,
    statement: Statement | undefined,
    given: readonly Argument[],
    formats: readonly number[],
    told?: Rows["columns"],
  ): Portal {
    const { session } = this;
    const portal = new Portal(name, statement, formats, async () => {
      if (!statement) return done("");
      const copy = isCopy(statement) && bodyOf(statement.node, "CopyStmt");
      const args = given.slice(0, parameterCount(statement));
      const rows = await session.open(copy ? await copiedQuery(statement, copy, session.pace) : statement, args);
      const types = (columns: Rows["columns"]): string => (columns ?? []).map(({ type }) => type).join();
      const isChanged = told && types(told) !== types(rows.columns);
      if (!isChanged && (formats.length <= 1 || formats.length === rows.columns?.length)) return rows;
      const error = isChanged
        ? unsupported("The types of the statement's columns are no longer those that were described. Prepare it again.")
        : new PgError("08P01", "There is not one format for each column.");
      rows.close(error);
      throw error;
    });
    session.portals.add(portal, "transaction");
    return portal;
  }

  private async describe(prepared: PreparedStatement): Promise<void> {
    const { session } = this;
    const { statement } = prepared;
    this.source = prepared.source;
    if (statement && prepared.types.includes(0))
      prepared.types = await session.catalog.parameterTypes(statement, prepared.types, session.signal);
    const args = prepared.types.map((type) => ({ type, format: TEXT, bytes: null }));
    const rows = statement ? await session.open(statement, args.slice(0, parameterCount(statement)), true) : done("");
    rows.close(new ClosedError());
    // What a cursor's name stands for may change.
    if (!statement || !("FetchStmt" in statement.node)) prepared.columns = rows.columns;
    this.send(
      message("t", int16(args.length), Buffer.concat(prepared.types.map(int32))),
      rowDescription(rows.columns, []),
    );
  }

  private async describePortal(portal: Portal): Promise<void> {
    const node = portal.statement?.node ?? {};
    const givesRows = ["SelectStmt", "ExplainStmt", "VariableShowStmt", "FetchStmt"].some((kind) => kind in node);
    this.send(rowDescription(givesRows ? (await portal.rows()).columns : null, portal.formats));
  }

  private async execute(portal: Portal, most: number): Promise<void> {
    const { statement, formats } = portal;
    if (!statement) return this.send(message("I"));
    const copy = isCopy(statement) && bodyOf(statement.node, "CopyStmt");
    if (copy) return this.copy(portal, copyFormatOf(copy));
    const rows = await portal.rows();
    const count = rows.columns ? await this.stream(portal, formats, most, dataRow) : 0;
    this.send(count === most ? message("s") : message("C", rows.tag(count)));
  }

  private async copy(portal: Portal, { format, header, row, footer }: ReturnType<typeof copyFormatOf>): Promise<void> {
    const names = (await portal.rows()).columns?.map(({ name }) => name) ?? [];
    const data = (bytes: Buffer): Buffer => message("d", bytes);
    this.send(message("H", Buffer.of(format), int16(names.length), Buffer.concat(names.map(() => int16(format)))));
    // Clients expect a binary header in one message with what follows it.
    const opening = header(names);
    if (format === TEXT) this.send(...opening.splice(0).map(data));
    const joined = (bytes: Buffer): Buffer => data(Buffer.concat([...opening.splice(0), bytes]));
    const count = await this.stream(portal, [format], Infinity, (cells) => joined(row(cells)));
    this.send(...footer.map(joined), message("c"), message("C", `COPY ${count}`));
  }

  /** Sends up to `most` rows, and gives their number. */
  private async stream(
    portal: Portal,
    formats: readonly number[],
    most: number,
    encode: (cells: Cell[]) => Buffer,
  ): Promise<number> {
    let count = 0;
    for (const pace = pacer(); count < most; await pace()) {
      const rows = await portal.read(formats, most - count, this.session.signal);
      if (rows.length === 0) break;
      count += rows.length;
      this.send(Buffer.concat(rows.map(encode)));
      if (this.waitingBytes >= FLUSH_BYTES) await this.flush();
    }
    return count;
  }

  private fail({ state, message: text, start }: PgError): void {
    const { session } = this;
    if (session.hasWritten)
      session.notices.push(["01000", "What earlier statements wrote stays, as each commits by itself."]);
    session.transaction.fail();
    session.portals.close("");
    let position = start === undefined ? 0 : 1;
    for (const _ of this.source.slice(0, start ?? 0)) position++;
    this.send(report("ERROR", state, text, position));
  }

  private async ready(): Promise<void> {
    const { session } = this;
    const { status, variables } = session.transaction;
    session.hasWritten = false;
    if (status === "I") session.portals.endTransaction(true);
    for (const name of REPORTED) {
      const value = variables.get(name.toLowerCase()) ?? "";
      if (this.reported.get(name) !== value) this.send(message("S", name, value));
      this.reported.set(name, value);
    }
    this.send(message("Z", Buffer.from(status)));
    await this.flush();
  }

  private send(...messages: Buffer[]): void {
    for (const one of [...this.session.notices.splice(0).map((notice) => report("WARNING", ...notice)), ...messages]) {
      this.waiting.push(one);
      this.waitingBytes += one.length;
    }
  }

  /** Waits until the system has taken the bytes, so a slow reader slows whatever gives them. */
  private async flush(): Promise<void> {
    const bytes = Buffer.concat(this.waiting);
    [this.waiting, this.waitingBytes] = [[], 0];
    if (await new Promise((resolve) => this.socket.write(bytes, resolve))) throw new ClosedError();
  }
}

/** Whether it copies through the connection, and not to a file of the cluster's. */
function isCopy({ node }: Statement): boolean {
  return "CopyStmt" in node && node.CopyStmt.filename === undefined;
}
