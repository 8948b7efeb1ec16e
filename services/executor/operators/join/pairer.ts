/** Makes a join's rows. It only selects rows of each side, and copies nothing. */
import { Batch, Selection } from "../../../core/columns/batch.js";
import { constantVector } from "../../../core/columns/build.js";
import type { Column } from "../../../core/columns/schema.js";
import { NumberVector, type Vector } from "../../../core/columns/vector.js";
import type { Matches } from "../matches.js";

export interface Sides {
  readonly probe: readonly Column[];
  readonly build: readonly Column[];
  /** The id of the column of distances, or 0. */
  readonly measure: number;
}

/** Gives the columns that are in none of the sides a null. */
export function rowsOf(
  columns: readonly Column[],
  own: readonly Column[],
  batch: Batch,
  mark?: [number, Vector],
): Batch {
  return new Batch(
    batch.count,
    columns.map(({ id, type }) => {
      const position = own.findIndex((column) => column.id === id);
      if (position >= 0) return batch.columns[position];
      return new Selection(id === mark?.[0] ? mark[1] : constantVector(type, null, batch.count));
    }),
  );
}

export function pairer(
  columns: readonly Column[],
  sides: Sides,
): (probe: Batch, build: Batch, matches: Matches) => Batch {
  const wanted = (side: readonly Column[]): number[] =>
    side.flatMap((column, position) => (columns.some(({ id }) => id === column.id) ? [position] : []));
  const [ofProbe, ofBuild] = [wanted(sides.probe), wanted(sides.build)];
  const ids = [...ofProbe.map((at) => sides.probe[at].id), ...ofBuild.map((at) => sides.build[at].id), sides.measure];
  const order = columns.map(({ id }) => ids.indexOf(id));
  return (probe, build, matches) => {
    const own = probe.project(ofProbe);
    const all = [
      ...(ofProbe.length === 0 || isEveryRow(matches.probe, probe.count) ? own : own.pick(matches.probe)).columns,
      ...build.project(ofBuild).pick(matches.build, true).columns,
      ...(matches.distances ? [new Selection(new NumberVector(matches.distances))] : []),
    ];
    return new Batch(
      matches.probe.length,
      order.map((at) => all[at]),
    );
  };
}

/** True where each row found exactly one match, as on a foreign key. */
function isEveryRow(rows: Int32Array, count: number): boolean {
  if (rows.length !== count) return false;
  for (let i = 0; i < count; i++) if (rows[i] !== i) return false;
  return true;
}
