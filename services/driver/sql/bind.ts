/** From a client's plan, which may be SQL text, to the logical plan. The binder of whole statements loads on demand. */

import { LON_LAT, mainGeometry } from "../../core/columns/schema.js";
import { withProj } from "../../core/crs/proj.js";
import { messageOf } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Query } from "../plan/logical/plan.js";
import { labelOf } from "../plan/logical/walk.js";
import { finished } from "./context/finish.js";
import { uniquelyNamed } from "./context/names.js";
import type { Relation } from "./context/relation.js";
import type { Sources } from "./context/sources.js";
import { converted } from "./context/systems.js";
import { bindMethods } from "./methods/bind.js";
import { PlacedError } from "./parse/text.js";
import type { ParsedStatement } from "./statement.js";

/** Where in its SQL an error is, in UTF-16 units, and its message without that. */
export function placeOfError(error: unknown): { start?: number; cause?: string } {
  return error instanceof PlacedError ? { start: error.start, cause: messageOf(error.cause) } : {};
}

export { loadParser } from "./parse/parser.js";

/** `heights` is whether what takes the rows works in three dimensions. */
export async function bindPlan(plan: wire.Plan | null, sources: Sources, heights = false): Promise<Query> {
  return finished(await withProj(() => bindRelation(plan, sources, heights)));
}

export async function parseScript(sql: wire.Sql, sources: Sources, heights = false): Promise<ParsedStatement[]> {
  const { statementsOf } = await import("./script.js");
  return statementsOf(sql, sources, heights, (table) => bindRelation(table, sources, heights));
}

function bindRelation(plan: wire.Plan | null, sources: Sources, heights: boolean): Promise<Relation> {
  return bindMethods(plan, heights, {
    sources,
    async bindSql(sql, withHeights) {
      const { relationOf } = await import("./script.js");
      const relation = await relationOf(sql, sources, withHeights, (table) =>
        bindRelation(table, sources, withHeights),
      );
      return { ...relation, columns: uniquelyNamed(relation.columns), untyped: undefined };
    },
  });
}

/** The query with its geometries in longitude and latitude, as GeoJSON wants them. */
export async function inLonLat(query: Query, sources: Sources): Promise<Query> {
  const geometry = query.columns[mainGeometry(query.columns)];
  if (!geometry) return query;
  if (!geometry.crs)
    sources.warn(
      `${labelOf(query.plan)} has no coordinate system, so its coordinates are written as they are. If they are not lon/lat, declare the system with --crs.`,
    );
  const { plan, columns, ordinal, crs } = await withProj(() => converted({ ...query, order: [] }, LON_LAT));
  return { plan, columns, ordinal, crs };
}
