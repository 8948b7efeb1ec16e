/**
 * `pg_catalog`, `information_schema` and PostGIS's tables. They are those of an embedded PostgreSQL in which each stored
 * dataset has an empty copy, so a client may ask them whatever it would ask a real one. No user's row goes there.
 */
import { describeCrs } from "../../../core/crs/describe.js";
import { crsOfSrid } from "../../../core/crs/names.js";
import { messageOf } from "../../../core/errors.js";
import { VERSION } from "../../../core/version.js";
import type { Cluster } from "../../cluster/cluster.js";
import type { Argument, Rows } from "../values/rows.js";
import { PgError } from "../wire/errors.js";
import type { Cell, ResultColumn } from "../wire/messages.js";
import { type Answer, Embedded, type Question } from "./embedded.js";
import { type Mirror, mirrorOf } from "./mirror.js";
import { READER, SCHEMA } from "./schema.js";

const QUERY_MS = 10_000;
/** A query that is cancelled has this long to end by itself, since a restart takes everyone some seconds. */
const GRACE_MS = 500;
const SURVEY_MS = 10_000;
const TEXT_OID = 25;
/** The settings that change what a query of the catalog gives. */
const PASSED_VARIABLES = ["application_name", "search_path"];

interface Statement {
  readonly text: string;
  readonly offset: number;
  readonly node: object;
}

type Variables = ReadonlyMap<string, string>;

interface Running {
  readonly database: Embedded;
  readonly version: string;
  /** What it has a copy of, and the number of each copy. */
  readonly tables: Map<string, { readonly mirror: Mirror; readonly oid: number }>;
  readonly systems: Set<number>;
}

export class SystemCatalog {
  private starting: Promise<Running>;
  private running: Running | undefined;
  private database: Embedded | undefined;
  /** It takes one question at a time. */
  private turn: Promise<unknown> = Promise.resolve();
  /** By what tells a version of a dataset from all others. They outlast a restart. */
  private mirrors = new Map<string, Mirror>();
  private readonly systems = new Set([4326, 3857]);
  private isClosed = false;

  constructor(private readonly cluster: Cluster) {
    this.starting = this.start();
  }

  async version(): Promise<string> {
    return (this.running ?? (await this.started())).version;
  }

  /** Has `spatial_ref_sys` describe a system that a client has been given. */
  noteSystem(srid: number): void {
    if (srid > 0) this.systems.add(srid);
  }

  originOf(dataset: string | undefined, column: string): Pick<ResultColumn, "table" | "attribute" | "modifier"> {
    const { mirror, oid = 0 } = this.running?.tables.get(dataset ?? "") ?? {};
    const at = mirror?.columns.findIndex(({ name }) => name === column) ?? -1;
    // The modifier may be that of an older version, so it is left to the catalog.
    return { table: at < 0 ? 0 : oid, attribute: at + 1, modifier: -1 };
  }

  /** It runs when its rows are first read, since only then is their format known. */
  async rowsOf(
    { text, offset, node }: Statement,
    args: readonly Argument[],
    variables: Variables,
    signal: () => AbortSignal,
  ): Promise<Rows> {
    const { columns } = await this.ask({ text, offset, args }, variables, signal());
    const ask = (formats: readonly number[]): Promise<Answer> =>
      this.ask({ text, offset, args, formats }, variables, signal());
    let held: { formats: string; rows: Cell[][] } | undefined;
    return {
      columns,
      async read(formats, most) {
        held ??= { formats: formats.join(), rows: (await ask(formats)).rows };
        if (held.formats.replace(/[0,]/g, "") !== formats.join().replace(/[0,]/g, ""))
          throw new PgError("0A000", "A cursor over the system catalog keeps the format of its first rows.");
        return held.rows.splice(0, most);
      },
      tag: (count) => ("VariableShowStmt" in node ? "SHOW" : `SELECT ${count}`),
      close() {},
    };
  }

  /** What PostgreSQL takes the open types of parameters to be. Where it cannot say, they are text. */
  async parameterTypes({ text }: Statement, types: readonly number[], signal: AbortSignal): Promise<number[]> {
    const args = types.map((type) => ({ type, format: 0, bytes: null }));
    const answer = await this.ask({ text, args }, new Map(), signal).catch(() => signal.throwIfAborted());
    return types.map((type, i) => type || (answer?.parameters[i] ?? TEXT_OID));
  }

  close(): void {
    this.isClosed = true;
    this.database?.close(new PgError("57P01", "The driver is stopping."));
  }

  private start(): Promise<Running> {
    const database = new Embedded();
    this.database = database;
    const starting = database.run(SCHEMA).then(async () => {
      const [[version]] = await database.call("show server_version");
      this.running = { database, version: `${version} (geoshard ${VERSION})`, tables: new Map(), systems: new Set() };
      return this.running;
    });
    starting.catch((error: unknown) => database.close(error));
    return starting;
  }

  private started(): Promise<Running> {
    if (!this.database?.isAlive && !this.isClosed) this.starting = this.start();
    return this.starting;
  }

  private ask(question: Question, variables: Variables, signal: AbortSignal): Promise<Answer> {
    const answering = this.turn.then(async () => {
      signal.throwIfAborted();
      const running = await this.started();
      const { database } = running;
      // The rows of a statement that has just been described are of the same catalog.
      if (!question.formats || running.systems.size === 0) await this.update(running);
      signal.throwIfAborted();
      let grace: NodeJS.Timeout | undefined;
      const stop = (): void => {
        grace = setTimeout(() => database.close(signal.reason), GRACE_MS);
      };
      const late = new PgError("57014", `A query of the system catalog may take at most ${QUERY_MS / 1000} s.`);
      const timer = setTimeout(() => database.close(late), QUERY_MS);
      signal.addEventListener("abort", stop);
      try {
        await database.run("begin read only");
        for (const name of PASSED_VARIABLES)
          if (variables.has(name))
            await database.call("select pg_catalog.set_config($1, $2, true)", name, variables.get(name) ?? "");
        await database.run(`set local role ${READER}`);
        return await database.ask(question);
      } finally {
        clearTimeout(timer);
        clearTimeout(grace);
        signal.removeEventListener("abort", stop);
        if (database.isAlive) await database.run("rollback");
      }
    });
    this.turn = answering.catch(() => {});
    return answering;
  }

  /** Brings the copies in line with the store. */
  private async update({ database, tables, systems }: Running): Promise<void> {
    const { catalog, log } = this.cluster;
    const deadline = AbortSignal.timeout(SURVEY_MS);
    const mirrors = new Map<string, Mirror>();
    for (const stored of await catalog.list()) {
      if ("error" in stored) continue;
      const key = `${stored.name} ${stored.version} ${stored.dataset.partitions[0]?.file}`;
      mirrors.set(key, this.mirrors.get(key) ?? (await mirrorOf(this.cluster, stored, deadline)));
    }
    this.mirrors = mirrors;
    const current = new Set(mirrors.values());
    for (const [name, { mirror, oid }] of tables) {
      if (current.delete(mirror)) continue;
      if (oid > 0) await database.call("call pg_geoshard.forget($1)", name);
      tables.delete(name);
    }
    for (const mirror of current) {
      const oid = await copy(database, mirror).catch((error: unknown) => {
        log.warn({ dataset: mirror.name, cause: messageOf(error) }, "dataset left out of PostgreSQL's catalog");
        return 0;
      });
      tables.set(mirror.name, { mirror, oid });
      for (const { modifier } of mirror.columns) this.noteSystem(modifier >> 8);
    }
    for (const srid of this.systems)
      if (!systems.has(srid)) await describeSystem(database, srid).finally(() => systems.add(srid));
  }
}

async function copy(database: Embedded, mirror: Mirror): Promise<number> {
  await database.call("call pg_geoshard.mirror($1)", JSON.stringify(mirror));
  const [[oid]] = await database.call("select format('public.%I', $1::text)::regclass::oid", mirror.name);
  return Number(oid);
}

async function describeSystem(database: Embedded, srid: number): Promise<void> {
  const { wkt } = await describeCrs(crsOfSrid(srid));
  await database.call("insert into spatial_ref_sys values ($1, 'EPSG', $1, $2, '')", String(srid), wkt ?? "");
}
