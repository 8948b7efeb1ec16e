/** A stored dataset as the system catalog describes it. */

import { fieldsOf, mainGeometry } from "../../../core/columns/schema.js";
import { sridOf } from "../../../core/functions/spatial/systems.js";
import { unionOf } from "../../../core/geometry/box.js";
import { GEOMETRY_NAMES } from "../../../core/geometry/wkb.js";
import { callDirectly } from "../../../core/rpc/direct-call.js";
import { sumOf } from "../../../core/sum.js";
import { identifier } from "../../../core/words.js";
import type { Snapshot } from "../../catalog/snapshot.js";
import type { Cluster } from "../../cluster/cluster.js";
import { execute } from "../../run/execute.js";
import { rowIdName } from "../../run/tables.js";
import { pgTypeOf } from "../values/types.js";
import { modifierOf } from "./schema.js";

/** The store does not record the kinds of a column's shapes. In a dataset of up to this size, a job finds them. */
const MOST_SURVEYED_BYTES = 512 << 20;

export interface Mirror {
  readonly name: string;
  readonly columns: readonly { readonly name: string; readonly type: number; readonly modifier: number }[];
  readonly rows: number;
  readonly bytes: number;
  /** The main geometry's name, and its box. */
  readonly geometry?: string;
  readonly extent?: string;
}

/** A column whose kind of shape is not known before `deadline` may hold any. */
export async function mirrorOf(cluster: Cluster, { name, dataset }: Snapshot, deadline: AbortSignal): Promise<Mirror> {
  const fields = fieldsOf(dataset.schema);
  const bytes = sumOf(dataset.partitions, (partition) => partition.bytes);
  const columns = [{ name: rowIdName(dataset.schema), type: pgTypeOf({ type: "int64" }).oid, modifier: -1 }];
  for (const field of fields) {
    const isShape = field.type === "geometry";
    const isSurveyed = isShape && bytes <= MOST_SURVEYED_BYTES;
    const [shape, zm] = isSurveyed ? await kindOf(cluster, name, field.name, deadline).catch(() => [0, 0]) : [0, 0];
    columns.push({
      name: field.name,
      type: pgTypeOf(field).oid,
      modifier: (isShape && modifierOf(shape, zm, sridOf(field))) || -1,
    });
  }
  const box = unionOf(dataset.partitions.flatMap(({ boxes }) => unionOf(boxes) ?? []));
  return {
    name,
    columns,
    bytes,
    rows: sumOf(dataset.partitions, ({ rows }) => rows),
    geometry: fields[mainGeometry(fields)]?.name,
    extent: box ? `BOX(${box[0]} ${box[1]},${box[2]} ${box[3]})` : undefined,
  };
}

/** The kind of shape and the ordinates that all of a column's values have, or 0 for each where they differ. */
async function kindOf(cluster: Cluster, dataset: string, column: string, signal: AbortSignal): Promise<number[]> {
  const quoted = `${identifier(column)}::geometry`;
  const text = `select distinct ST_GeometryType(${quoted}), ST_Zmflag(${quoted}) from t where ${quoted} is not null`;
  const kinds = [new Set<number>(), new Set<number>()];
  for await (const { rows } of callDirectly(
    (request, send, stopped) => execute(cluster, request, send, { signal: stopped, mustWrite() {} }),
    { plan: { sql: { text, tables: { t: { dataset } } } }, fetch: {} },
    signal,
  )) {
    for (const { values } of rows) {
      kinds[0].add(
        Math.max(
          0,
          GEOMETRY_NAMES.findIndex((name) => `ST_${name}` === values[0].text),
        ),
      );
      kinds[1].add(Number(values[1].integer));
    }
  }
  return kinds.map((seen) => (seen.size === 1 ? [...seen][0] : 0));
}
