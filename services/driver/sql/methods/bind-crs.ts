/** Puts reprojections into a plan. proj4 and its definitions load only when two systems meet. */

import { type Crs, LON_LAT } from "../../core/columns/schema.js";
import { usageError } from "../../core/errors.js";
import type { Sources } from "./bind.js";
import { labelOf, type Node } from "./nodes.js";

export async function bindTransform(name: string, input: Node, sources: Sources): Promise<Node> {
  if (!input.schema.crs)
    throw usageError(`${labelOf(input)} has no coordinate system to convert from. Declare it with --crs.`);
  return converted(input, await (await import("../../core/crs/resolve.js")).parseCrs(name), sources);
}

/** The right side of a join, in the left side's system. */
export async function inSystemOf(left: Node, right: Node, sources: Sources): Promise<Node> {
  const { crs } = left.schema;
  const node = crs ? await converted(right, crs, sources) : right;
  if (node !== right)
    sources.warn(
      `Reprojected ${labelOf(right)} from ${right.schema.crs?.name} to ${crs?.name}, the system of ${labelOf(left)}.`,
    );
  return node;
}

export async function inLonLat(input: Node, sources: Sources): Promise<Node> {
  if (!input.schema.fields.some(({ type }) => type === "geometry")) return input;
  if (!input.schema.crs)
    sources.warn(
      `${labelOf(input)} has no coordinate system, so the GeoJSON has its coordinates as they are. If they are not lon/lat, declare the system with --crs.`,
    );
  return converted(input, LON_LAT, sources);
}

async function converted(input: Node, to: Crs, sources: Sources): Promise<Node> {
  const { schema, hidden, rows, bytes } = input;
  const from = schema.crs;
  if (!from || (from.name === to.name && from.definition === to.definition)) return input;
  if ((await import("../../core/crs/resolve.js")).sameCrs(from, to)) return input;
  const { transformer, transformWarning } = await import("../../core/crs/transform.js");
  await transformer(from, to);
  const warning = await transformWarning(from, to);
  if (warning) sources.warn(warning);
  return { kind: "transform", step: { from, to }, input, schema: { ...schema, crs: to }, hidden, rows, bytes };
}
