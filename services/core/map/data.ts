/** What the driver and the SDK hand to the pages in `web/`. Types only, as browser code imports them too. */

export type Extent = readonly [number, number, number, number];

/** A row's values as text. */
export type Cells = readonly (string | null)[];

export interface MapFeature {
  /** GeoJSON. */
  readonly geometry: object;
  /** In the order of the field names. */
  readonly values: Cells;
}

export interface MapFeatures {
  readonly names: readonly string[];
  readonly features: readonly MapFeature[];
}

/** A result as one page. It has either features or, when there are too many, counts in square cells. */
export interface Report extends MapFeatures {
  readonly title: string;
  readonly geographic: boolean;
  readonly rows: number;
  readonly colorBy: { readonly field: number; readonly numeric: boolean } | null;
  /** `cells` has the column, the row and the count of each cell. Cell 0, 0 starts at the origin. */
  readonly density: { readonly size: number; readonly cells: readonly number[]; readonly reason: string } | null;
}

export interface DatasetView {
  readonly name: string;
  /** Changes when the rows do. */
  readonly revision: string;
  readonly error: string;
  readonly rows: number;
  readonly bytes: number;
  readonly crs: string | null;
  readonly geographic: boolean;
  readonly extent: readonly number[];
  readonly fields: readonly { readonly name: string; readonly type: string }[];
  readonly partitions: readonly { readonly rows: number; readonly extent: readonly number[] }[];
}

/** The rows in a box. The features are there unless they are too many to draw. */
export interface ViewRows extends MapFeatures {
  readonly count: number;
}

export interface QueryAnswer extends ViewRows {
  readonly milliseconds: number;
  readonly touched: readonly number[];
  readonly command: string;
}

export interface JobRow {
  readonly id: string;
  readonly title: string;
  readonly sql: string;
  readonly state: "running" | "finished" | "failed" | "cancelled";
  /** Milliseconds from 1970. */
  readonly startedAt: number;
  readonly milliseconds: number;
  readonly done: number;
  readonly tasks: number;
  readonly shuffledBytes: number;
  readonly retries: number;
}

export interface AttemptView {
  readonly stage: number;
  readonly task: number;
  readonly executor: string;
  /** Milliseconds from the start of the job. */
  readonly start: number;
  readonly milliseconds: number;
  readonly rows: number;
  readonly state: "running" | "finished" | "failed";
  readonly error: string;
}

export interface JobView extends JobRow {
  readonly error: string;
  readonly plan: string;
  readonly stages: readonly {
    readonly id: number;
    readonly name: string;
    readonly done: number;
    readonly tasks: number;
    readonly rows: number;
    readonly shuffledBytes: number;
    readonly milliseconds: number;
    readonly steps: readonly { readonly text: string; readonly rows: number; readonly milliseconds: number }[];
  }[];
  readonly attempts: readonly AttemptView[];
  /** Attempts that the timeline leaves out. */
  readonly omitted: number;
}

export interface ExecutorView {
  readonly id: string;
  readonly address: string;
  readonly state: "busy" | "idle" | "draining";
  readonly slots: number;
  readonly runningTasks: number;
  readonly finishedTasks: number;
  readonly residentBytes: number;
  readonly memoryBytes: number;
  readonly cachedBytes: number;
}

export interface ColumnView {
  readonly name: string;
  /** As SQL names it. */
  readonly type: string;
  readonly kind: "geometry" | "number" | "text";
}

export interface TableView {
  readonly name: string;
  readonly isStored: boolean;
  readonly rows: number | null;
  readonly error: string;
  readonly columns: readonly ColumnView[];
}

export interface TablesView {
  readonly tables: readonly TableView[];
  /** The names of those to show at first. */
  readonly opening: readonly string[];
}

export interface FunctionView {
  readonly name: string;
  readonly signatures: readonly string[];
  readonly description: string;
}

export interface ResultView {
  readonly id: string;
  /** Such as "SELECT" or "CREATE TABLE". */
  readonly command: string;
  readonly rows: number;
  readonly milliseconds: number;
  readonly warnings: readonly string[];
  /** None if the statement gives no rows. */
  readonly columns: readonly ColumnView[];
}

/** One line of the answer to SQL. The last has the result or the error. */
export interface RunNews {
  readonly job?: string;
  readonly progress?: { readonly stage: string; readonly done: number; readonly tasks: number };
  readonly result?: ResultView;
  /** `start` is a place in the SQL, and `cause` the message without the line that shows it. */
  readonly error?: { readonly message: string; readonly start?: number; readonly cause?: string };
}

export interface LayerView {
  readonly rows: number;
  readonly columns: readonly ColumnView[];
  /** The property of a feature that stands for several rows. */
  readonly countName: string;
  /** In lon/lat, or null if no row has a place. */
  readonly bounds: Extent | null;
  /** Whether the world's outline belongs under it. */
  readonly isOnEarth: boolean;
  readonly isPoints: boolean;
}
