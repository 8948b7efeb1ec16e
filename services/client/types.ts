/** The SDK's plain data. Nothing here depends on the generated wire types, which are free to grow. */

import type { Schema } from "../core/columns/schema.js";
import type { Encoder } from "../core/encoders/encoder.js";
import type { FeatureCollection, GeoJson } from "./geojson-types.js";

/** A row whose columns are known only when the job runs. Give `read` or `dataset` a type to be stricter. */
// biome-ignore lint/suspicious/noExplicitAny: `row.fare * rate` must compile for a file that was never described.
export type Row = Record<string, any>;

/** minX, minY, maxX, maxY. */
export type Box = readonly [number, number, number, number];

export type Predicate =
  "intersects" | "contains" | "within" | "covers" | "covered-by" | "touches" | "crosses" | "overlaps" | "equals";

export interface ReadOptions {
  /** The default comes from the file's extension or content. */
  format?: string;
  /** The columns that hold a point's coordinates. */
  x?: string;
  y?: string;
  /** It is found by its name when a query or an index has three dimensions. */
  z?: string;
  /** Declares the coordinate system, such as `EPSG:4326`. */
  crs?: string;
  /** The column that holds WKT, WKB or GeoJSON. */
  geometryColumn?: string;
  delimiter?: string;
  /** Such as `windows-1252`, `gbk` or `shift_jis`. */
  encoding?: string;
  /** The table of a GeoPackage, the sheet of a workbook, or the file in an archive. */
  layer?: string;
  /** Types for some columns, such as `"zip=text,fare=double"`. */
  types?: string;
  /** Texts that are null in any column, such as `"NA,-999"`. */
  nulls?: string;
  /** For dates such as 01/02/2024: `mdy`, `dmy` or `ymd`, or one for each column, such as `"born=dmy,seen=mdy"`. */
  dateOrder?: string;
  /** The number of the header's line, or `"none"`. */
  header?: number | string;
  /** How many lines at the end are not rows. */
  footer?: number | string;
  /** With `skip`, bad rows are counted in a warning and passed to `onReject`. By default the first one fails the job. */
  onError?: "fail" | "skip";
}

export interface IndexOptions {
  partitions?: number;
  /** The share of rows that is sampled to cut the partitions. */
  sampleRate?: number;
  /** The entries in a node of a local R-tree. */
  nodeSize?: number;
  /** With 3, points are partitioned and indexed on z too. */
  dimensions?: 2 | 3;
}

/** minX, minY, minZ, maxX, maxY, maxZ. */
export type Box3 = readonly [number, number, number, number, number, number];

export type Position = readonly [number, number] | readonly [number, number, number];

/** WKT, WKB, GeoJSON, or a `wkx` geometry such as a row holds. A collection stands for all its features' geometries. */
export type GeometryInput = string | Uint8Array | GeoJson | { readonly type: string } | { toWkb(): Uint8Array };

/** A search by distance, for the nearest rows, or both. It adds the column `distance`. */
export interface Proximity {
  /** An inclusive limit: text with a unit, such as `"500m"`, `"2km"` or `"3mi"`, or a number in coordinate units. */
  distance?: number | string;
  /** How many of the nearest rows. A tie goes to the row that came first in its input. */
  nearest?: number;
  /** The default follows the distance's unit, or else the coordinate system. */
  metric?: "planar" | "sphere";
}

export type Query =
  | { bbox: Box | Box3 }
  | ({ geometry: GeometryInput; predicate?: Predicate } & Proximity)
  | ({ near: Position } & Proximity);

export type ManyQueries =
  | { bbox: readonly Box[] }
  | ({ geometry: readonly GeometryInput[] | FeatureCollection; predicate?: Predicate } & Proximity)
  | ({ near: readonly Position[] } & Proximity);

export interface JoinOptions extends Proximity {
  /** Read as "left PREDICATE right". The default is `intersects`. */
  predicate?: Predicate;
  /** Columns that must be equal, each as `"name"` or `"left=right"`. With no other condition, geometry is not compared. */
  on?: string | readonly string[];
  how?: "inner" | "left" | "right" | "full" | "semi" | "anti";
  /** Overrides the planner. The result is the same. */
  strategy?: "auto" | "broadcast" | "partitioned";
  partitions?: number;
}

/** A function that a module exports, so that it can import libraries. Executors must be able to load the module. */
export interface ModuleExport {
  module: string | URL;
  /** The default is the default export. */
  export?: string;
}

export interface FunctionOptions<Captures> {
  /** The values that the function needs from outside itself. They are copied when the dataset is made. */
  captures?: Captures;
}

export interface MapOptions<Result, Captures> extends FunctionOptions<Captures> {
  /** Gives the results columns. Without one they are opaque: other functions can read them, but SQL and joins cannot. */
  encoder?: Encoder<Result>;
}

export interface PartitionOptions<Key, Captures> extends FunctionOptions<Captures> {
  partitions: number;
  /** Picks a partition from 0 up to `partitions`. The default hashes the key. */
  partitioner?: ((key: Key, partitions: number, captures: Captures) => number) | ModuleExport;
}

export interface FromOptions<T> {
  /** The default is inferred from the values: from the first thousand, unless they are an array. */
  encoder?: Encoder<T>;
  /** The coordinate system of the column `geometry`, such as `EPSG:4326`. */
  crs?: string;
}

/** Every action takes these. */
export interface RunOptions {
  /** Cancels the job. */
  signal?: AbortSignal;
  /** Called before the first row. */
  onSchema?: (schema: Schema) => void;
  onProgress?: (progress: Progress) => void;
  /** The default is `process.emitWarning`. */
  onWarning?: (warning: string) => void;
  /** Called for each row that `onError: "skip"` skips. The job waits for a promise that it returns. */
  onReject?: (reject: Reject) => unknown;
  onStats?: (stats: JobStats) => void;
  /** @internal Rows past about this many are only counted. */
  head?: number;
}

export interface SaveOptions extends RunOptions {
  /** By default a name that is taken is an error. */
  mode?: "create" | "replace" | "append";
}

export interface OutputOptions extends RunOptions {
  /** `arrow` is the IPC file format, and `arrows` the stream. A `shapefile` is a zip. */
  format?:
    | "csv"
    | "tsv"
    | "geojson"
    | "geojsonl"
    | "parquet"
    | "flatgeobuf"
    | "geopackage"
    | "shapefile"
    | "arrow"
    | "arrows"
    | "html"
    | "pmtiles";
  /** The deepest zoom of `pmtiles`. The default suits the extent and the number of the rows. */
  maxZoom?: number;
  /** The column that colours an HTML map. */
  colorBy?: string;
  /** The heading of an HTML map, or the name of a layer. The default is the name of its file. */
  title?: string;
  /** Do not guard CSV cells that a spreadsheet would run as formulas. */
  csvRaw?: boolean;
}

export interface Reject {
  file: string;
  /** Such as `line 1042`. */
  place: string;
  cause: string;
  text: string;
}

export interface Progress {
  stage: string;
  done: number;
  tasks: number;
}

export interface JobStats {
  jobId: string;
  rows: number;
  milliseconds: number;
  stages: {
    name: string;
    tasks: number;
    rows: number;
    milliseconds: number;
    shuffledBytes: number;
    /** What the stage's tasks fetched from other executors. */
    fetchedBytes: number;
    longestTaskMilliseconds: number;
  }[];
  /** `sentTo` has an executor's id for each time that the variable was sent. */
  broadcasts: { name: string; bytes: number; sentTo: string[] }[];
  /** Of the stored datasets in the job. */
  partitionsRead: number;
  partitionsTotal: number;
  /** All that the driver received from executors. */
  driverBytes: number;
  retries: number;
  /** @internal How many statements the SQL had. */
  statements: number;
  /** @internal What the last statement that ran was, such as "CREATE TABLE". */
  command: string;
}

export interface DatasetInfo extends Schema {
  name: string;
  rows: number;
  bytes: number;
  /** Null when no row has a place. */
  extent: Box | null;
  /** Files have none. */
  partitions: { rows: number; bytes: number; extent: Box | null }[];
  /** What was detected in a file, or how a stored dataset is indexed. */
  details: Record<string, string>;
}

export interface ClusterStatus {
  version: string;
  store: string;
  pid: number;
  residentBytes: number;
  runningJobs: number;
  executors: {
    id: string;
    address: string;
    pid: number;
    slots: number;
    runningTasks: number;
    finishedTasks: number;
    draining: boolean;
    /** This and the following are as of the last heartbeat. */
    residentBytes: number;
    memoryBytes: number;
    cachedBytes: number;
    cacheMisses: number;
    outputs: number;
    broadcasts: number;
  }[];
}
