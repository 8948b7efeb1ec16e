import { randomUUID } from "node:crypto";
import { usageError } from "../core/errors.js";
import type * as wire from "../core/rpc/generated/index.js";
import { joinTypes, saveModes, strategies } from "../core/rpc/wire.js";
import { collectRows, fetchRows, including, type Recipe, summaryOf } from "./actions.js";
import { aliased, checkOptions, texts, whole } from "./arguments.js";
import { CONDITION_OPTIONS, coordinates, encodeCondition, encodeTarget, targetIn } from "./conditions.js";
import { applied } from "./functions.js";
import { isCollection, isGeoJson } from "./geojson.js";
import type { GeoJson } from "./geojson-types.js";
import { fileBytes, writeOutput } from "./output.js";
import type { FeatureRow, Joined, JoinHow } from "./row-types.js";
import type * as sdk from "./types.js";
import { forgotten, valuesRecipe } from "./values.js";

/** Column names or comma-separated SQL lists, or an object from each column's name to its expression. */
type Columns = readonly (string | readonly string[] | Readonly<Record<string, string>>)[];
type Code<Args extends unknown[], Result> = ((...args: Args) => Result | Promise<Result>) | sdk.ModuleExport;
/** As a method, so that a dataset of known rows is also a `Dataset`. */
type Reducer<T, C> = { combine(a: T, b: T, captures: C): T | Promise<T> }["combine"];
type Many<T> = Iterable<T> | AsyncIterable<T>;

type JoinBy<How, Keys> = Omit<sdk.JoinOptions, "how" | "on"> & { how?: How; on?: Keys | readonly Keys[] };

type Aggregated = Dataset & {
  /** The groups that pass a condition in SQL syntax. It may name their columns, and call any aggregate. */
  having(condition: string): Dataset;
};

/** Rows in groups, waiting to be aggregated. */
export interface Grouped {
  /** A row for each group: its keys, then the aggregates, such as `{ trips: "count(*)" }`. */
  aggregate(...aggregates: Columns): Aggregated;
  /** A row for each group: its keys, and the column `count`. */
  count(): Aggregated;
}

/** Rows on a cluster. A dataset is lazy and immutable: each method gives a new one, and only an action runs a job. */
export class Dataset<T = sdk.Row> implements AsyncIterable<T> {
  /** @internal */
  readonly recipe: Recipe;

  /** @internal */
  constructor(recipe: Recipe) {
    this.recipe = recipe;
  }

  /** The same rows, partitioned in space with an R-tree for each partition. */
  index(options: sdk.IndexOptions = {}): Dataset<T> {
    checkOptions(options, ["partitions", "sampleRate", "nodeSize", "dimensions"], "index");
    const { sampleRate } = options;
    if (sampleRate !== undefined && !(sampleRate > 0))
      throw usageError("The sample rate must be above 0, such as 0.01.");
    const checked = {
      sampleRate,
      partitions: whole(options.partitions, "partitions"),
      nodeSize: whole(options.nodeSize, "nodeSize"),
      dimensions: whole(options.dimensions, "dimensions", 2, 3),
    };
    return this.sameRows((input) => ({ index: { input, options: checked } }));
  }

  /** The rows whose geometry meets the box, edges included. On lon/lat data, a west edge above the east edge wraps. */
  range(box: sdk.Box | sdk.Box3): Dataset<T> {
    const checked = coordinates(box, "A box");
    return this.sameRows((input) => ({ range: { input, box: checked } }));
  }

  /** The rows in a box, related to a geometry ("row PREDICATE geometry"), or near a place. Nearest rows come in order. */
  query(query: sdk.Query): Dataset<T & { distance?: number }> {
    const [kind, target] = targetIn(query, "query");
    if (kind === "bbox") return new Dataset(this.range(target as sdk.Box).recipe);
    const search = { targets: [encodeTarget(kind, target)], condition: encodeCondition(query) };
    const plan = (input: wire.PlanInit): wire.PlanInit => ({ query: { ...search, input } });
    return search.condition.distance || search.condition.nearest
      ? this.newRows(plan)
      : new Dataset(this.sameRows(plan).recipe);
  }

  /** Many queries of one kind in one job. The column `query` has the position of the one that found the row. */
  queryMany(queries: sdk.ManyQueries): Dataset<T & { query: number; distance?: number }> {
    const [kind, given] = targetIn(queries, "queryMany");
    const list = isCollection(given) ? given.features : given;
    if (!Array.isArray(list)) throw usageError(`queryMany() takes an array as "${kind}".`);
    const search = { targets: list.map((target) => encodeTarget(kind, target)), condition: encodeCondition(queries) };
    return this.newRows((input) => ({ query: { ...search, input, numbered: true } }));
  }

  /** This dataset's columns, then the other's, and this one's geometry. A name that is taken gets `_right`. */
  join<U, const Keys extends string = string>(
    right: Dataset<U>,
    options?: JoinBy<"inner", Keys>,
  ): Dataset<Joined<T, U, "inner", Keys>>;
  join<U, How extends JoinHow = JoinHow, const Keys extends string = string>(
    right: Dataset<U>,
    options?: JoinBy<How, Keys>,
  ): Dataset<Joined<T, U, How, Keys>>;
  join<P, How extends JoinHow = "inner", const Keys extends string = string>(
    right: GeoJson<P>,
    options?: JoinBy<How, Keys>,
  ): Dataset<Joined<T, FeatureRow<P>, How, Keys>>;
  join(other: Pick<Dataset, "recipe"> | GeoJson<unknown>, options: sdk.JoinOptions = {}): unknown {
    const right = isGeoJson(other) ? new Dataset(valuesRecipe(other, {}, this.recipe)) : other;
    checkOptions(options, [...CONDITION_OPTIONS, "on", "how", "strategy", "partitions"], "join");
    if (!(right instanceof Dataset))
      throw usageError("join() takes a dataset, such as geo.read(path) or geo.dataset(name), or GeoJSON.");
    const on = texts([options.on ?? []], "join");
    if (options.on !== undefined && on.length === 0) throw usageError('join() needs at least one column as "on".');
    const condition = encodeCondition(options);
    const isSpatial = on.length === 0 || Object.values(condition).some((part) => part !== undefined);
    const join = {
      on,
      condition: isSpatial ? condition : undefined,
      how: joinTypes.encode(options.how ?? "inner"),
      strategy: strategies.encode(options.strategy ?? "auto"),
      partitions: whole(options.partitions, "partitions"),
    };
    const { recipe } = this.newRows((left) => ({ join: { ...join, left, right: right.recipe.plan() } }));
    return new Dataset(including(recipe, [right.recipe]));
  }

  /** The rows that pass a condition in SQL syntax, or a function. */
  filter<C = object>(condition: string | Code<[T, C], unknown>, options: sdk.FunctionOptions<C> = {}): Dataset<T> {
    if (typeof condition === "string") return this.sameRows((input) => ({ filter: { input, condition } }));
    return new Dataset(applied(this.recipe, "filter", condition, options));
  }

  select(...columns: Columns): Dataset {
    const lists = aliased(columns, "select");
    return this.newRows((input) => ({ project: { input, columns: lists } }));
  }

  groupBy(...columns: Columns): Grouped {
    const groupBy = aliased(columns, "groupBy");
    const aggregate = (...list: Columns): Aggregated => {
      const aggregates = aliased(list, "aggregate");
      const groups = (having: string): Dataset =>
        this.newRows((input) => ({ aggregate: { input, groupBy, aggregates, having } }));
      const having = (condition: string): Dataset => {
        if (typeof condition === "string" && condition.trim() !== "") return groups(condition);
        throw usageError('having() takes a condition in SQL syntax, such as "count(*) > 10".');
      };
      return Object.assign(groups(""), { having });
    };
    return { aggregate, count: () => aggregate() };
  }

  /** One row of aggregates over all the rows. */
  aggregate(...aggregates: Columns): Aggregated {
    return this.groupBy().aggregate(...aggregates);
  }

  /** Each key may end in `asc` or `desc`. Rows that tie keep the order of their input. */
  orderBy(...keys: readonly (string | readonly string[])[]): Dataset<T> {
    const lists = texts(keys, "orderBy");
    return this.sameRows((input) => ({ sort: { input, keys: lists } }));
  }

  limit(count: number): Dataset<T> {
    const checked = whole(count ?? Number.NaN, "The limit", 0, Number.MAX_SAFE_INTEGER);
    return this.sameRows((input) => ({ limit: { input, count: checked } }));
  }

  /** The same rows in another coordinate system: `EPSG:CODE`, WKT, PROJJSON or a PROJ string. */
  toCrs(crs: string): Dataset<T> {
    return this.sameRows((input) => ({ transform: { input, crs } }));
  }

  /** Each row with the given probability. The same seed picks the same rows. */
  sample(fraction: number, options: { seed?: number } = {}): Dataset<T> {
    checkOptions(options, ["seed"], "sample");
    const seed = whole(options.seed, "The seed", 0, 2 ** 32 - 1);
    return this.sameRows((input) => ({ sample: { input, fraction: fraction ?? Number.NaN, seed } }));
  }

  map<U = sdk.Row, C = object>(fn: Code<[T, C], U>, options: sdk.MapOptions<U, C> = {}): Dataset<U> {
    return new Dataset(applied(this.recipe, "map", fn, options));
  }

  flatMap<U = sdk.Row, C = object>(fn: Code<[T, C], Many<U>>, options: sdk.MapOptions<U, C> = {}): Dataset<U> {
    return new Dataset(applied(this.recipe, "flat-map", fn, options));
  }

  /** Calls `fn(rows, captures, partition)` once for each partition. */
  mapPartitions<U = sdk.Row, C = object>(
    fn: Code<[Iterable<T>, C, number], Many<U>>,
    options: sdk.MapOptions<U, C> = {},
  ): Dataset<U> {
    return new Dataset(applied(this.recipe, "map-partitions", fn, options));
  }

  /** Shuffles the rows so that those with one key share a partition. */
  partitionBy<K, C = object>(key: Code<[T, C], K>, options: sdk.PartitionOptions<K, C>): Dataset<T> {
    return new Dataset(applied(this.recipe, "partition-by", key, options ?? {}));
  }

  /** The same rows, kept encoded on the executors from the first action until `uncache`, `close`, or garbage collection. */
  cache(): Dataset<T> & { uncache(): Promise<void> } {
    const { connection } = this.recipe;
    const id = randomUUID();
    const need = (): void => connection.hold(id);
    forgotten.register(need, { connection, id });
    const { recipe } = this.sameRows((input) => ({ cache: { input, id } }));
    return Object.assign(new Dataset<T>({ ...recipe, needs: [...recipe.needs, need] }), {
      uncache: () => connection.release(id),
    });
  }

  async count(options: sdk.RunOptions = {}): Promise<number> {
    return (await summaryOf(this.recipe, { count: {} }, options)).rows;
  }

  /** All the rows in an array: at most 2 million and 512 MB, unless `maxRows` raises both. For more, iterate. */
  async collect(options: sdk.RunOptions & { maxRows?: number } = {}): Promise<T[]> {
    return (await collectRows(this.recipe, options)) as T[];
  }

  /** Streams the rows. The job runs no faster than they are read, and leaving the loop cancels it. */
  async *rows(options: sdk.RunOptions = {}): AsyncGenerator<T> {
    for await (const rows of fetchRows(this.recipe, options)) yield* rows as T[];
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.rows();
  }

  /** Calls the function for each row on the executors: at least once, as a task is run again if its executor is lost. */
  async forEach<C = object>(
    fn: Code<[T, C], unknown>,
    options: sdk.FunctionOptions<C> & sdk.RunOptions = {},
  ): Promise<void> {
    await summaryOf(applied(this.recipe, "for-each", fn, options), { count: {} }, options);
  }

  /** Combines the rows with an associative and commutative function. With no rows the result is undefined. */
  async reduce<C = object>(
    fn: Reducer<T, C> | sdk.ModuleExport,
    options: sdk.FunctionOptions<C> & sdk.RunOptions = {},
  ): Promise<T | undefined> {
    return (await new Dataset<T>(applied(this.recipe, "reduce", fn, options)).collect(options))[0];
  }

  /** Streams the bytes of a file, CSV by default. */
  bytes(options: sdk.OutputOptions = {}): AsyncGenerator<Uint8Array> {
    return fileBytes(this.recipe, options);
  }

  /**
   * Writes a file on this machine, whole or not at all. The default format comes from its extension. A path that ends
   * in `/`, or is a folder, gets GeoParquet parts, which the executors write in parallel.
   */
  write(path: string, options: sdk.OutputOptions = {}): Promise<void> {
    return writeOutput(this.recipe, path, options);
  }

  /** Indexes the rows, if they have a geometry, and stores them under a name. Resolves with their number once they are safe. */
  async save(name: string, options: sdk.SaveOptions = {}): Promise<number> {
    return (await summaryOf(this.recipe, { save: { name, mode: saveModes.encode(options.mode ?? "create") } }, options))
      .rows;
  }

  /** The stages that would fetch the rows, or count them, in words. Input files are read for their types and sizes. */
  async explain(options: sdk.RunOptions & { count?: boolean } = {}): Promise<string> {
    const action = options.count ? { count: {} } : { fetch: {} };
    return (await summaryOf(this.recipe, { ...action, explain: true }, options)).explanation;
  }

  private sameRows(step: (input: wire.PlanInit) => wire.PlanInit): Dataset<T> {
    const { recipe } = this;
    return new Dataset({ ...recipe, plan: () => step(recipe.plan()) });
  }

  private newRows<U = sdk.Row>(step: (input: wire.PlanInit) => wire.PlanInit): Dataset<U> {
    return new Dataset({ ...this.sameRows(step).recipe, bare: () => false });
  }
}
