/** Keeps the rows that meet a box: through the column's tree if it has one, otherwise in one pass over its boxes. */
import type { Selection } from "../../../core/columns/batch.js";
import { rowsMeeting } from "../../../core/columns/flags.js";
import { heightsOf } from "../../../core/columns/heights.js";
import { asGeometries } from "../../../core/columns/layouts.js";
import { intersectsBox } from "../../../core/geometry/intersects.js";
import { limitPreparedShapes } from "../../../core/geometry/prepared.js";
import { searchTree } from "../../../core/index/packed-tree.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import type { TaskContext } from "../context.js";
import { type Flow, mapFlow, positionOf } from "../flow.js";
import { Geometries } from "./geometries.js";

export function boxFilter(step: wire.BoxFilterStep, flow: Flow, context: TaskContext): Flow {
  const { geometry, boxes, heights, coarse } = step;
  const position = positionOf(flow.columns, geometry);
  limitPreparedShapes(context.memory / 2);
  return mapFlow(flow, flow.columns, (batch) => {
    const column = batch.columns[position];
    let rows = rowsInBox(column, boxes, coarse);
    const wrapped = boxes.length > 4 ? rowsInBox(column, boxes.slice(4), coarse) : null;
    if (wrapped?.length) {
      // A shape can meet both parts of a box that wraps.
      const both = new Int32Array(rows.length + wrapped.length);
      both.set(rows);
      both.set(wrapped, rows.length);
      rows = both.sort().filter((row, i) => row !== both[i - 1]);
    }
    if (heights.length > 0) {
      const z = heightsOf(asGeometries(column.vector()).take(rows));
      rows = rows.filter((_, i) => z[i] >= heights[0] && z[i] <= heights[1]);
    }
    return rows.length > 0 ? [batch.pick(rows)] : [];
  });
}

let found = new Int32Array(0);

function rowsInBox(column: Selection, box: readonly number[], coarse: boolean): Int32Array {
  const [minX, minY, maxX, maxY] = box;
  const { length, source, rows } = column;
  if (source.tree && rows === null) {
    if (found.length < length) found = new Int32Array(length);
    const geometries = new Geometries(column);
    let count = 0;
    searchTree(source.tree, minX, minY, maxX, maxY, (from, to, inside) => {
      for (let row = from; row < to; row++) {
        if (inside || coarse || intersectsBox(geometries.shape(row), minX, minY, maxX, maxY)) found[count++] = row;
      }
    });
    return found.slice(0, count);
  }
  const boxes = column.peekBoxes();
  const near = rowsMeeting(boxes.values, boxes.stride, box);
  if (coarse || boxes.stride === 2 || near.length === 0) return near;
  const geometries = new Geometries(column.pick(near, new Map(), false));
  return near.filter((_, i) => intersectsBox(geometries.shape(i), minX, minY, maxX, maxY));
}
