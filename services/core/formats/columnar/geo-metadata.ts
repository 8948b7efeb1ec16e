/** The JSON that GeoParquet keeps under the key `geo`, and that GeoArrow keeps on a field. */
import { type Crs, LON_LAT } from "../../columns/schema.js";
import { crsOfDefinition, crsOfName, crsOfSrid } from "../../crs/names.js";
import { check } from "./damage.js";
import type { Declared } from "./table.js";

type JsonObject = Readonly<Record<string, unknown>>;

/** GeoParquet takes only PROJJSON. A system that has none is marked unknown, and is kept under this key. */
export const OWN_CRS_KEY = "geoshard_crs";

export interface GeoColumn extends Declared {
  /** The paths of the columns that hold each row's minX, minY, maxX and maxY. */
  readonly covering?: readonly (readonly string[])[];
  readonly onlyPoints: boolean;
}

function objectOf(value: unknown): JsonObject {
  return typeof value === "object" && value !== null ? (value as JsonObject) : {};
}

function parse(text: string): JsonObject {
  try {
    return objectOf(JSON.parse(text));
  } catch {
    throw new Error("its geometry metadata is not valid JSON");
  }
}

/** From PROJJSON, WKT, `AUTHORITY:CODE` or an SRID. */
export function crsOfValue(value: unknown): Crs | null {
  if (value === null || value === undefined || value === "") return null;
  const text = typeof value === "object" ? JSON.stringify(value) : String(value).trim();
  const srid = /^(?:srid:)?(\d+)$/i.exec(text)?.[1];
  if (srid) return Number(srid) === 0 ? null : crsOfSrid(Number(srid));
  return crsOfDefinition(text) ?? crsOfName(text);
}

function isCurved(edges: unknown): boolean {
  return typeof edges === "string" && edges !== "planar";
}

export function geoColumns(text: string | undefined): { version: string; columns: Map<string, GeoColumn> } {
  const columns = new Map<string, GeoColumn>();
  if (text === undefined) return { version: "", columns };
  const geo = parse(text);
  for (const [name, value] of Object.entries(objectOf(geo.columns))) {
    const column = objectOf(value);
    check(typeof column.encoding === "string", "its geometry metadata names no encoding");
    const box = objectOf(objectOf(column.covering).bbox);
    const paths = [box.xmin, box.ymin, box.xmax, box.ymax];
    const types = Array.isArray(column.geometry_types) ? column.geometry_types : [];
    columns.set(name, {
      encoding: column.encoding.toLowerCase(),
      crs: "crs" in column ? crsOfValue(column.crs ?? column[OWN_CRS_KEY]) : LON_LAT,
      curvedEdges: isCurved(column.edges),
      primary: name === geo.primary_column,
      covering: paths.every(Array.isArray) ? paths.map((path) => path.map(String)) : undefined,
      onlyPoints: types.length > 0 && types.every((type) => String(type).startsWith("Point")),
    });
  }
  return { version: String(geo.version ?? ""), columns };
}

/** The names of the structs that only hold boxes for a geometry column. */
export function coveringNames(columns: ReadonlyMap<string, GeoColumn>): Set<string> {
  const paths = [...columns.values()].flatMap(({ covering }) => covering ?? []);
  return new Set(paths.filter((path) => path.length > 1 && !columns.has(path[0])).map((path) => path[0]));
}

/** Unlike in GeoParquet, a missing `crs` here means none. */
export function geoArrowColumn(metadata: ReadonlyMap<string, string>): Declared | undefined {
  const encoding = /^(?:geoarrow|ogc)\.(\w+)$/.exec(metadata.get("ARROW:extension:name") ?? "")?.[1];
  if (!encoding || encoding === "box") return undefined;
  const { crs, edges } = parse(metadata.get("ARROW:extension:metadata") || "{}");
  return { encoding, crs: crsOfValue(crs), curvedEdges: isCurved(edges), primary: false };
}
