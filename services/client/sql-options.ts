import type { Dataset } from "./dataset.js";
import type { GeoJson } from "./geojson-types.js";
import type { GeometryInput, JoinOptions } from "./types.js";

/** Text takes the type that its place needs, as a quoted literal does. Bytes stay bytes, even if they are WKB. */
export type SqlParameter =
  | null
  | boolean
  | number
  | bigint
  | string
  | Date
  | Uint8Array
  | GeometryInput
  | { readonly months: number; readonly days: number; readonly seconds: number };

export interface SqlOptions {
  /** Tables by name: a file, a folder, a glob, the name of a stored dataset, a dataset, or GeoJSON. */
  // biome-ignore lint/suspicious/noExplicitAny: a dataset's methods both take and give its rows, so `unknown` fits none.
  tables?: Readonly<Record<string, string | Dataset<any> | GeoJson>>;
  /** The values of `$1`, `$2` and so on. */
  params?: readonly SqlParameter[];
  /** Overrides the planner for every join. The result is the same. */
  strategy?: JoinOptions["strategy"];
  /** @internal Leave out the rewrites that only make the plan faster. */
  unoptimized?: boolean;
  /** @internal Run only this statement, counted from 1. */
  statement?: number;
  /** @internal What to call the text in messages. */
  name?: string;
}
