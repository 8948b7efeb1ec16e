/** GeoJSON as the rows of a dataset. */

import { GEOMETRY, LON_LAT } from "../core/columns/schema.js";
import { crsOfMember, memberOf } from "../core/formats/geometry-columns/crs-member.js";
import { GEOMETRY_NAMES } from "../core/geometry/wkb.js";
import type { Feature, FeatureCollection, GeoJson, GeoJsonGeometry } from "./geojson-types.js";
import type { Row } from "./types.js";

function isFeature(value: unknown): value is Feature {
  return memberOf(value, "type") === "Feature" && GEOMETRY in Object(value);
}

function isGeometryObject(value: unknown): value is GeoJsonGeometry {
  const { coordinates, geometries, geometry } = Object(value);
  const isNamed = GEOMETRY_NAMES.some((name) => name === memberOf(value, "type"));
  return isNamed && Array.isArray(coordinates ?? geometries) && geometry === undefined;
}

export function isCollection(value: unknown): value is FeatureCollection {
  return memberOf(value, "type") === "FeatureCollection" && Array.isArray(Object(value).features);
}

export function isGeoJson(value: unknown): value is GeoJson {
  return isCollection(value) || isFeature(value) || isGeometryObject(value);
}

/** A row for each feature: its id, its properties and its geometry. */
export function rowsOf(geojson: GeoJson): Row[] {
  return (isCollection(geojson) ? geojson.features : [geojson]).map(rowOf);
}

function rowOf(value: Feature | GeoJsonGeometry): Row {
  if (!isFeature(value)) return { geometry: value };
  const { id, properties, geometry } = value;
  const { geometry: taken, ...others }: Row = properties ?? {};
  return { ...(id !== undefined && { id }), ...others, ...(taken !== undefined && { geometry_1: taken }), geometry };
}

/** A value of an array stays the object that it is, and gains the columns that it has as GeoJSON. */
export function withColumns(value: unknown): unknown {
  return isFeature(value) || isGeometryObject(value) ? { ...rowOf(value), ...value } : value;
}

/** Lon/lat, unless it has the member that GeoJSON once had for another system. */
export function crsOf(geojson: GeoJson): string {
  const { name, definition } = crsOfMember(memberOf(geojson, "crs") ?? null) ?? LON_LAT;
  return definition || name;
}
