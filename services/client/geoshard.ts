/// <reference lib="esnext.disposable" preserve="true" />

import { randomBytes } from "node:crypto";
import { availableParallelism } from "node:os";
import { adviceFor, advised } from "../core/advice.js";
import { Encoder } from "../core/encoders/encoder.js";
import { usageError } from "../core/errors.js";
import { address as parseAddress, secret, size } from "../core/parse.js";
import type * as wire from "../core/rpc/generated/index.js";
import { decodeSchema } from "../core/rpc/wire.js";
import { type Broadcast, createBroadcast } from "../core/serializers/broadcast.js";
import { Serializers } from "../core/serializers/registry.js";
import { checkDatasetName } from "../core/store/manifest.js";
import { emitWarning, including, prepared, type Recipe } from "./actions.js";
import { checkOptions, RUN_OPTIONS, texts, whole } from "./arguments.js";
import type { Connection } from "./connection.js";
import { Dataset } from "./dataset.js";
import { filesSource, isStored } from "./files.js";
import { isGeoJson } from "./geojson.js";
import type { Feature, GeoJson } from "./geojson-types.js";
import { type LocalCluster, launch } from "./launcher.js";
import { readerOf } from "./reader.js";
import type { FeatureRow } from "./row-types.js";
import { SQL_OPTIONS, sqlSource } from "./sql.js";
import type { SqlOptions } from "./sql-options.js";
import type { Box, ClusterStatus, DatasetInfo, FromOptions, ReadOptions, Row, RunOptions } from "./types.js";
import { valuesRecipe } from "./values.js";

export interface LocalOptions {
  /** The number of executor processes. The default is one a core. */
  executors?: number;
  /** The tasks that each executor runs at once. The default is 1. */
  slots?: number;
  /** Where datasets are stored. The default is `GEOSHARD_STORE`, or `.geoshard` in the current folder. */
  store?: string;
  /** Where shuffled rows are kept. The default is the temporary folder. */
  scratch?: string;
  /** Each executor's memory, such as `"512MB"`. By default they share half of the machine's. */
  memory?: string | number;
}

export interface ConnectOptions {
  /** The default is `GEOSHARD_TOKEN`. */
  token?: string;
  /** Use TLS, trusting the system's authorities. */
  tls?: boolean;
  /** Use TLS, trusting the authority in this PEM file. */
  tlsCa?: string;
  /** PEM files, for mutual TLS. */
  tlsCert?: string;
  tlsKey?: string;
  /** The name to expect in the driver's certificate, if it is not the one dialled. */
  tlsServerName?: string;
}

/** Connects to a running driver. */
export async function connect(address: string, options: ConnectOptions = {}): Promise<Geoshard> {
  checkOptions(options, ["token", "tls", "tlsCa", "tlsCert", "tlsKey", "tlsServerName"], "connect");
  const { Connection } = await import("./connection.js");
  const { token = process.env.GEOSHARD_TOKEN } = options;
  const connection = new Connection(
    parseAddress(address, "The driver's address"),
    { ...options, token: token && secret(token, "The token") },
    true,
  );
  const geo = new Geoshard(address, connection, null);
  await geo.status().catch(async (error: unknown) => {
    await geo.close();
    throw error;
  });
  return geo;
}

/** Starts a private cluster of real processes on this machine. It ends with `close`, or with this process. */
export function startLocal(options: LocalOptions = {}): Promise<Geoshard> {
  return startPrivate(options, "private");
}

/** @internal */
export async function startPrivate(
  options: LocalOptions,
  kind: "private" | "hosted",
  expectsSql = false,
): Promise<Geoshard> {
  checkOptions(options, ["executors", "slots", "store", "scratch", "memory"], "startLocal");
  const { executors, store = process.env.GEOSHARD_STORE || undefined, slots = 1, scratch } = options;
  const count = whole(executors, "executors", 0, 256) ?? availableParallelism();
  const memory = options.memory === undefined ? undefined : size(128e6)(String(options.memory), "memory");
  const token = randomBytes(32).toString("hex");
  // The processes start while this one loads gRPC.
  const launching = launch(
    count,
    { store, slots, scratch, memory, token, port: 0, allowCode: true, logLevel: "error" },
    kind,
    { expectsSql },
  );
  const [cluster, { Connection }] = await Promise.all([launching, import("./connection.js")]).catch((error: unknown) =>
    Promise.reject(advised(readerOf(true), error)),
  );
  return new Geoshard(cluster.address, new Connection(cluster.address, { token }, false, cluster.execute), cluster);
}

/** A client of one cluster. */
export class Geoshard {
  /** The driver's HOST:PORT. */
  readonly address: string;
  /** Classes that can travel in captures, broadcasts and opaque values. */
  readonly serializers = new Serializers();
  private readonly connection: Connection;
  private readonly cluster: LocalCluster | null;

  /** @internal */
  constructor(address: string, connection: Connection, cluster: LocalCluster | null) {
    this.address = address;
    this.connection = connection;
    this.cluster = cluster;
  }

  /** Files, folders and globs as one dataset. `-` is standard input. Files that the cluster cannot see are uploaded. */
  read<T = Row>(paths: string | readonly string[], options: ReadOptions = {}): Dataset<T> {
    const { plan, needs } = filesSource(texts([paths], "read"), options, this.connection, this.cluster !== null);
    return this.source(plan, { needs });
  }

  /** A stored dataset. */
  dataset<T = Row>(name: string): Dataset<T> {
    return this.source({ dataset: checkDatasetName(name) });
  }

  /** Values of this program as a dataset. They are read and sent once, by the first action. */
  from<T extends Feature<unknown>>(
    features: Iterable<T> | AsyncIterable<T>,
    options?: { crs?: string },
  ): Dataset<T & FeatureRow<T["properties"]>>;
  from<T>(values: Iterable<T> | AsyncIterable<T>, options?: FromOptions<T> | Encoder<T>): Dataset<T>;
  /** GeoJSON as a dataset: a row for each feature, with its id, its properties and its geometry. */
  from<Properties>(geojson: GeoJson<Properties>, options?: { crs?: string }): Dataset<FeatureRow<Properties>>;
  from<T>(values: Iterable<T> | AsyncIterable<T> | GeoJson, options: FromOptions<T> | Encoder<T> = {}): Dataset<T> {
    const given = options instanceof Encoder ? { encoder: options } : options;
    checkOptions(given, ["encoder", "crs"], "from");
    return new Dataset(valuesRecipe(values, given, { connection: this.connection, serializers: this.serializers }));
  }

  /**
   * The rows of a query in PostgreSQL's SQL. Of several statements, the last gives the rows. Like any dataset it is lazy,
   * so each action runs the whole text. To run statements once, for their effect, use `execute`.
   */
  sql<T = Row>(text: string, options: SqlOptions = {}): Dataset<T> {
    checkOptions(options, SQL_OPTIONS, "sql");
    const { tables = {} } = options;
    if (typeof tables !== "object" || tables === null || Symbol.iterator in tables)
      throw usageError('The tables are an object, such as { trips: "trips.parquet" }.');
    const named = new Map(Object.entries(tables).map(([name, table]) => [name, this.table(name, table).recipe]));
    const { plan, ...rest } = sqlSource(text, named, options);
    return new Dataset(including(this.source(plan, rest).recipe, [...named.values()]));
  }

  /** Runs statements such as `CREATE TABLE` now. Resolves with the number of rows that the last stored, wrote or found. */
  async execute(text: string, options: SqlOptions & RunOptions = {}): Promise<number> {
    checkOptions(options, [...SQL_OPTIONS, ...RUN_OPTIONS], "execute");
    const own = Object.entries(options).filter(([option]) => SQL_OPTIONS.includes(option));
    return this.sql(text, Object.fromEntries(own)).count(options);
  }

  /** A value that reaches each executor once a job. Pass it in `captures`, and read its `value` there. */
  broadcast<T>(name: string, value: T): Broadcast<T> {
    return createBroadcast(name, value, this.serializers);
  }

  /** Describes a stored dataset by name, or what `read` or `dataset` returned. */
  async describe<T>(
    source: string | Dataset<T>,
    { onWarning = emitWarning }: Pick<RunOptions, "onWarning"> = {},
  ): Promise<DatasetInfo> {
    const { recipe } = typeof source === "string" ? this.dataset(source) : source;
    const described = await this.connection.retry(async () => {
      const { dataset, read } = await prepared(recipe, {});
      if (dataset === undefined && !read)
        throw usageError("describe() takes a name, or what read() or dataset() returned.");
      return this.connection.describe(read ? { read } : { dataset });
    });
    for (const warning of described.warnings) onWarning(adviceFor(this.connection.reader, warning));
    return infoOf(described.dataset as wire.DatasetInfo);
  }

  async list(): Promise<DatasetInfo[]> {
    return (await this.connection.retry(() => this.connection.list())).datasets.map(infoOf);
  }

  async drop(name: string): Promise<void> {
    await this.connection.drop(name);
  }

  async status(): Promise<ClusterStatus> {
    const status = await this.connection.status();
    const idle = { residentBytes: 0, memoryBytes: 0, cacheMisses: 0, cachedBytes: 0, outputs: 0, broadcasts: 0 };
    return {
      ...status,
      executors: status.executors.map(({ usage, ...executor }) => ({ ...executor, ...(usage ?? idle) })),
    };
  }

  /** Ends the connection, and the cluster if `startLocal` made it. */
  async close(): Promise<void> {
    await this.connection.close();
    await this.cluster?.close();
  }

  /** For `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private table(name: string, table: unknown): Dataset {
    if (table instanceof Dataset) return table;
    if (isGeoJson(table)) return this.from(table);
    if (typeof table === "string" && table !== "") return isStored(table) ? this.dataset(table) : this.read(table);
    throw usageError(`The table "${name}" must be a path, the name of a stored dataset, a dataset or GeoJSON.`);
  }

  private source<T>(plan: Recipe["plan"] | wire.PlanInit, more: Partial<Recipe> = {}): Dataset<T> {
    const { connection, serializers } = this;
    return new Dataset({
      connection,
      serializers,
      plan: typeof plan === "function" ? plan : () => plan,
      needs: [],
      bare: () => false,
      ...more,
    });
  }
}

function infoOf({ name, schema, rows, bytes, extent, partitions, details }: wire.DatasetInfo): DatasetInfo {
  const boxOf = ([minX, minY, maxX, maxY]: number[]): Box | null =>
    minX === undefined ? null : [minX, minY, maxX, maxY];
  return {
    name,
    rows,
    bytes,
    extent: boxOf(extent),
    ...decodeSchema(schema ?? { fields: [], crs: null }),
    details,
    partitions: partitions.map((partition) => ({ ...partition, extent: boxOf(partition.extent) })),
  };
}
