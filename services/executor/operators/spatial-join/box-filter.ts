/** Keeps the rows that meet a box: through the column's tree if it has one, otherwise in one pass over its boxes. */
import { heightsOf } from "../../../core/columns/heights.js";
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
    const geometries = new Geometries(batch.columns[position]);
    let rows = rowsMeeting(geometries, boxes, coarse);
    if (boxes.length > 4) {
      // A shape can meet both parts of a box that wraps.
      const both = Int32Array.from([...rows, ...rowsMeeting(geometries, boxes.slice(4), coarse)]).sort();
      rows = both.filter((row, i) => row !== both[i - 1]);
    }
    if (heights.length > 0) {
      const z = heightsOf(geometries.vector.take(rows));
      rows = rows.filter((_, i) => z[i] >= heights[0] && z[i] <= heights[1]);
    }
    return rows.length > 0 ? [batch.pick(rows)] : [];
  });
}

let found = new Int32Array(0);

function rowsMeeting(geometries: Geometries, [minX, minY, maxX, maxY]: readonly number[], coarse: boolean): Int32Array {
  const { length, source, rows } = geometries.column;
  if (found.length < length) found = new Int32Array(length);
  let count = 0;
  const visit = (from: number, to: number, inside: boolean): void => {
    for (let row = from; row < to; row++) {
      if (inside || coarse || intersectsBox(geometries.shape(row), minX, minY, maxX, maxY)) found[count++] = row;
    }
  };
  if (source.tree && rows === null) searchTree(source.tree, minX, minY, maxX, maxY, visit);
  else {
    const { stride, values: boxes } = geometries.boxes;
    const far = stride - 2;
    for (let row = 0, at = 0; row < length; row++, at += stride) {
      if (!(boxes[at] <= maxX && boxes[at + 1] <= maxY && boxes[at + far] >= minX && boxes[at + far + 1] >= minY))
        continue;
      const inside =
        boxes[at] >= minX && boxes[at + 1] >= minY && boxes[at + far] <= maxX && boxes[at + far + 1] <= maxY;
      visit(row, row + 1, inside);
    }
  }
  return found.slice(0, count);
}
