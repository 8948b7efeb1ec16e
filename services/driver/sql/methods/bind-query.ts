/** A query is a join with its targets, which are few enough to travel with the tasks. */

import { type Crs, type Field, GEOMETRY } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import { canonicalWkb, GEOMETRY_COLLECTION, GeometryError } from "../../core/geometry/wkb.js";
import { boxWkb, pointWkb, WkbWriter } from "../../core/geometry/wkb-writer.js";
import { parseWkt } from "../../core/geometry/wkt.js";
import type { Block } from "../../core/rows/block.js";
import { BlockBuilder } from "../../core/rows/builder.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { JoinColumns, rowBytes } from "./bind-join.js";
import { checkBox } from "./checks.js";
import { bindCondition } from "./condition.js";
import { type Node, passed } from "./nodes.js";

const NUMBER: Field = { name: "query", type: "int64" };
const FIELDS: Field[] = [NUMBER, { name: GEOMETRY, type: "geometry" }];

/** Stands in for an infinite side of a box, and is small enough to square. */
const FAR = 1e150;

const boxWriter = new WkbWriter();

export function hasHeights({ targets }: wire.Query): boolean {
  return targets.some(({ point }) => point.length === 3);
}

export function bindQuery(query: wire.Query, input: Node): Node {
  const { crs, fields } = input.schema;
  const { numbered, targets } = query;
  const heights = hasHeights(query);
  const { match, text } = bindCondition(query.condition, crs, heights);
  const measured = match.distance !== undefined;
  if (!numbered && targets.length !== 1) throw usageError("A query that is not numbered has exactly one target.");
  if (heights && targets.some(({ point }) => point.length !== 3))
    throw usageError("Give a z for every place, or for none.");
  if (!measured && targets.some(({ point }) => point.length > 0))
    throw usageError("--near needs --distance, --nearest or both, as in --nearest 5.");
  const block = targetRows(targets, crs, match.sphere);
  const own: Node = {
    kind: "targets",
    block,
    schema: { fields: FIELDS, crs },
    rows: block.count,
    bytes: block.bytes.length,
  };

  // A nearest search keeps its best rows for each left row, so there the targets are on the left.
  const [rowSide, targetSide] = match.nearest > 0 ? (["right", "left"] as const) : (["left", "right"] as const);
  const result = new JoinColumns();
  for (const field of fields) result.add(field, { [rowSide]: field.name });
  const keys = [
    numbered ? result.add(NUMBER, { [targetSide]: NUMBER.name }) : [],
    measured ? result.addDistance() : [],
  ].flat();
  const rows = match.nearest > 0 ? block.count * Math.min(match.nearest, input.rows) : input.rows;
  const common = { schema: { fields: result.fields, crs }, rows, bytes: rows * rowBytes(input) };
  const [left, right] = match.nearest > 0 ? [own, input] : [input, own];
  const joined: Node = {
    ...common,
    kind: "join",
    left,
    right,
    match,
    text,
    columns: result.columns,
    how: "inner",
    strategy: "auto",
    partitions: 0,
  };
  if (match.nearest === 0) return joined;
  return {
    ...common,
    kind: "sort",
    input: joined,
    keys: result.fields
      .filter(({ name }) => keys.includes(name))
      .map((field) => ({ ...passed(field), descending: false, nullsFirst: false })),
  };
}

function targetRows(targets: readonly wire.Target[], crs: Crs | null, sphere: boolean): Block {
  const builder = new BlockBuilder(FIELDS);
  for (const [i, target] of targets.entries()) {
    builder.beginRow();
    builder.setInt64(0, i);
    try {
      builder.setBytes(1, wkbOf(target, crs, sphere));
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      throw usageError(
        `The geometry of ${targets.length > 1 ? `query ${i}` : "the query"} cannot be used: ${error.message}.`,
      );
    }
    builder.endRow(i);
  }
  return builder.finish();
}

function wkbOf({ box, point, wkb, wkt }: wire.Target, crs: Crs | null, sphere: boolean): Uint8Array {
  if (box.length > 0) return boxShape(box, crs);
  if (point.length > 0) {
    if (point.length < 2 || point.length > 3 || !point.every(Number.isFinite))
      throw usageError("A place is x,y or x,y,z.");
    const [x, y, z] = point;
    if (sphere && Math.abs(y) > 90)
      throw usageError(`The latitude ${y} is out of range. Longitude comes first: --near ${y},${x}`);
    return pointWkb(x, y, z);
  }
  const parsed = wkb.length > 0 ? canonicalWkb(wkb) : parseWkt(wkt);
  if (parsed.srid === 0 || !crs || crs.name === `EPSG:${parsed.srid}`) return parsed.wkb;
  throw new GeometryError(`it is in EPSG:${parsed.srid} and the data is in ${crs.name}`);
}

const isNear = (side: number): boolean => Math.abs(side) <= FAR;

/** The bytes last until the next call. */
function boxShape(box: readonly number[], crs: Crs | null): Uint8Array {
  if (box.length === 4 && box[0] <= box[2] && box[1] <= box[3] && box.every(isNear))
    return boxWkb(box[0], box[1], box[2], box[3], boxWriter);
  const { boxes, heights } = checkBox(box, crs);
  if (heights.length > 0)
    throw usageError("Boxes that are asked together have four numbers each. Ask for a box of six on its own.");
  const part = (at: number): Uint8Array => {
    const [minX, minY, maxX, maxY] = boxes.slice(at, at + 4).map((side) => Math.max(-FAR, Math.min(FAR, side)));
    return boxWkb(minX, minY, maxX, maxY);
  };
  if (boxes.length === 4) return part(0);
  const writer = new WkbWriter();
  writer.header(GEOMETRY_COLLECTION);
  writer.count(2);
  return Buffer.concat([writer.bytes(), part(0), part(4)]);
}
