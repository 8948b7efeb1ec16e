/** A private PostgreSQL server with PostGIS, in a temporary folder and reachable only by a Unix socket there. */
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, existsSync } from "node:fs";
import { chown, mkdtemp, readFile } from "node:fs/promises";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import pg from "pg";

const BIN = "/usr/lib/postgresql/15/bin";
const EXTENSION = "/usr/share/postgresql/15/extension/postgis.control";
const PORT = 5432;
const START_LIMIT_MS = 60_000;

/**
 * The server's whole life. The script's input closes however the test process ends, even by SIGKILL,
 * and the script then stops the server and removes the folder.
 */
const SUPERVISOR = `
bin=$1 folder=$2 options=$3
trap '' PIPE
trap '"$bin/pg_ctl" -D "$folder/data" -m immediate stop >/dev/null 2>&1; rm -rf "$folder"' EXIT
trap exit HUP INT TERM
if "$bin/initdb" -D "$folder/data" -U postgres -A trust -E UTF8 --no-locale --no-sync >"$folder/log" 2>&1 &&
  printf '%s\\n' "$options" >>"$folder/data/postgresql.conf" &&
  "$bin/pg_ctl" -D "$folder/data" -w start >>"$folder/log" 2>&1
then echo ready; else cat "$folder/log"; exit 1; fi
read -r _
`;

export interface Postgis {
  /** The folder of its socket, for the user and the database `postgres`. */
  readonly host: string;
  /** Runs SQL and returns the rows of its last statement. A bigint, such as a count, comes as a string. */
  query<Row = Record<string, unknown>>(sql: string, params?: unknown[]): Promise<Row[]>;
  /** The same, with the columns, and each row as an array. `parserOf` says how to read the text of a type. */
  table(
    sql: string,
    params: unknown[] | undefined,
    parserOf: (type: number) => (text: string) => unknown,
  ): Promise<{ fields: { name: string }[]; rows: unknown[][] }>;
  /** Appends a CSV file with a header to an existing table. `table` is SQL, and may list columns. */
  copyCsv(table: string, path: string): Promise<void>;
  /** Creates `table (id text, properties jsonb, geom geometry)` from a feature collection, in SRID 4326. */
  loadGeoJson(table: string, path: string): Promise<void>;
  close(): Promise<void>;
}

export function hasPostgis(): boolean {
  return existsSync(join(BIN, "postgres")) && existsSync(EXTENSION);
}

export async function startPostgis(): Promise<Postgis> {
  if (!hasPostgis()) throw new Error("PostGIS is not installed. Install Debian's postgresql-15-postgis-3.");
  const account = serverAccount();
  const folder = await mkdtemp(join(tmpdir(), "geoshard-postgis-"));
  if (account) await chown(folder, account.uid, account.gid);
  // Detached, so that Ctrl-C reaches only this process and cannot interrupt the clean-up.
  const supervisor = spawn("/bin/sh", ["-c", SUPERVISOR, "postgis", BIN, folder, settings(folder)], {
    ...account,
    cwd: "/",
    env: { PATH: process.env.PATH },
    detached: true,
    stdio: ["pipe", "pipe", "ignore"],
  });
  const ended = once(supervisor, "close");
  const client = new pg.Client({ host: folder, port: PORT, user: "postgres", database: "postgres", ssl: false });
  // A lost connection fails the query that meets it.
  client.on("error", () => {});
  const close = async (): Promise<void> => {
    supervisor.stdin.destroy();
    await Promise.all([client.end(), ended]);
  };

  try {
    const [said] = await Promise.race([
      once(supervisor.stdout, "data"),
      ended.then(() => ["it exited"]),
      sleep(START_LIMIT_MS, ["it took over a minute"], { ref: false }),
    ]);
    if (String(said).trim() !== "ready") throw new Error(`PostgreSQL did not start: ${said}`);
    await client.connect();
    await client.query("CREATE EXTENSION postgis");
  } catch (error) {
    await close();
    throw error;
  }

  const query = async <Row>(sql: string, params?: unknown[]): Promise<Row[]> =>
    [await client.query(sql, params)].flat().at(-1).rows;
  return {
    host: folder,
    query,
    table: async (text, values, getTypeParser) =>
      [await client.query({ text, values, rowMode: "array", types: { getTypeParser } })].flat().at(-1),
    copyCsv: (table, path) => copyCsv(folder, table, path),
    async loadGeoJson(table, path) {
      await query(`CREATE UNLOGGED TABLE ${table} (id text, properties jsonb, geom geometry)`);
      await query(
        `INSERT INTO ${table}
         SELECT f->>'id', f->'properties', ST_GeomFromGeoJSON(nullif(f->'geometry', 'null'))
         FROM jsonb_array_elements($1::jsonb->'features') f`,
        [await readFile(path, "utf8")],
      );
    },
    close,
  };
}

/** PostgreSQL refuses to run as root. */
function serverAccount(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

function settings(folder: string): string {
  const cores = availableParallelism();
  return Object.entries({
    listen_addresses: "",
    unix_socket_directories: folder,
    port: PORT,
    shared_buffers: "1GB",
    effective_cache_size: "4GB",
    work_mem: "256MB",
    maintenance_work_mem: "1GB",
    random_page_cost: 1.1,
    fsync: "off",
    synchronous_commit: "off",
    full_page_writes: "off",
    autovacuum: "off",
    jit: "off",
    max_worker_processes: cores + 8,
    max_parallel_workers: cores,
    max_parallel_workers_per_gather: cores,
    max_parallel_maintenance_workers: cores,
    parallel_setup_cost: 0,
    parallel_tuple_cost: 0,
  })
    .map(([name, value]) => `${name} = '${String(value).replaceAll("'", "''")}'`)
    .join("\n");
}

/** Streams the file through psql, as the server's account may not be able to read it. */
async function copyCsv(folder: string, table: string, path: string): Promise<void> {
  const sql = `COPY ${table} FROM STDIN (FORMAT csv, HEADER)`;
  const args = ["-X", "-h", folder, "-p", String(PORT), "-U", "postgres", "-d", "postgres", "-c", sql];
  const copy = promisify(execFile)(join(BIN, "psql"), args, { env: { PGCLIENTENCODING: "UTF8" } });
  const sent = copy.child.stdin && pipeline(createReadStream(path), copy.child.stdin);
  // psql's own message comes first: it explains a broken pipe.
  for (const outcome of await Promise.allSettled([copy, sent])) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
}
