/** A query is a join with its targets, which are few enough to travel with the plan. */
import { type Crs, GEOMETRY, type Value } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import { ascending } from "../../../core/functions/expression.js";
import { canonicalWkb, GEOMETRY_COLLECTION, GeometryError } from "../../../core/geometry/wkb.js";
import { boxWkb, pointWkb, WkbWriter } from "../../../core/geometry/wkb-writer.js";
import { parseWkt } from "../../../core/geometry/wkt.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { newColumn, type Plan } from "../../plan/logical/plan.js";
import { joined, type Relation, sorted } from "../context/relation.js";
import type { Sources } from "../context/sources.js";
import { freelyNamed } from "./bind-join.js";
import { bindSpatial, inUnitsOf } from "./bind-spatial.js";
import { checkBox, geometryOf } from "./checks.js";

/** Stands in for an infinite side of a box, and is small enough to square. */
const FAR = 1e150;

export function hasHeights({ targets }: wire.Query): boolean {
  return targets.some(({ point }) => point.length === 3);
}

export async function bindQuery(query: wire.Query, input: Relation, sources: Sources): Promise<Relation> {
  const geometry = geometryOf(input, "be searched");
  const crs = geometry.crs ?? null;
  const { numbered, targets } = query;
  const heights = hasHeights(query);
  const [number, target] = [newColumn("query", { type: "int64" }), newColumn(GEOMETRY, geometry)];
  const search = { order: input.order, isMeasured: true, heights };
  const bound = await bindSpatial(
    query.condition,
    [{ geometry, plan: input.plan }, { geometry: target }],
    search,
    sources,
  );
  const spatial = { ...bound, isQuery: targets.some(({ box }) => box.length > 0) };
  const { test } = spatial;
  const { measure, nearest, sphere = false } = test.kind === "distance" ? test : {};
  if (!numbered && targets.length !== 1) throw usageError("A query that is not numbered has exactly one target.");
  if (heights && targets.some(({ point }) => point.length !== 3))
    throw usageError("Give a z for every place, or for none.");
  if (!measure && targets.some(({ point }) => point.length > 0))
    throw usageError("--near needs --distance, --nearest or both, as in --nearest 5.");
  const own: Plan = {
    kind: "values",
    columns: [number, target],
    rows: targetRows(targets, crs, sphere && crs?.geographic === true),
    label: "the query",
  };

  const columns = [...input.columns];
  const added = [...(numbered ? [number] : []), ...(measure ? [measure] : [])];
  for (const column of added) columns.push(freelyNamed(column, columns));
  const result = {
    columns,
    order: numbered ? [...input.order, ascending(number)] : input.order,
    ordinal: input.ordinal,
    crs,
  };
  if (!nearest) return inUnitsOf(crs, spatial, { ...result, plan: joined("inner", input.plan, own, { spatial }) });
  // A nearest search keeps its best rows for each left row, so there the targets are on the left.
  const plan = joined("inner", own, input.plan, { spatial: { ...spatial, left: spatial.right, right: spatial.left } });
  return inUnitsOf(crs, spatial, sorted({ ...result, plan }, added.map(ascending)));
}

function targetRows(targets: readonly wire.Target[], crs: Crs | null, sphere: boolean): Value[][] {
  // Thousands of boxes share a few buffers.
  const writer = new WkbWriter();
  return targets.map((target, i) => {
    try {
      return [i, target.box.length > 0 ? boxShape(target.box, crs, writer) : wkbOf(target, crs, sphere)];
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      throw usageError(
        `The geometry of ${targets.length > 1 ? `query ${i}` : "the query"} cannot be used: ${error.message}.`,
      );
    }
  });
}

function wkbOf({ point, wkb, wkt }: wire.Target, crs: Crs | null, sphere: boolean): Uint8Array {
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

function boxShape(box: readonly number[], crs: Crs | null, boxWriter: WkbWriter): Uint8Array {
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
