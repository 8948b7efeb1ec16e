/** The `crs` member of GeoJSON's 2008 edition, which GDAL, QGIS and PostGIS still write. */
import { type Crs, LON_LAT } from "../../columns/schema.js";
import { crsOfName, crsOfSrid } from "../../crs/names.js";
import type { ByteSource } from "../../io/byte-source.js";

const TAIL_BYTES = 16 << 10;

export function memberOf(value: unknown, key: string): unknown {
  return typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined;
}

/** Null where the member says something that cannot be understood. */
export function crsOfMember(member: unknown): Crs | null {
  if (member === null) return LON_LAT;
  const properties = memberOf(member, "properties");
  const name = memberOf(properties, "name") ?? memberOf(properties, "href") ?? member;
  if (typeof name === "string") return crsOfName(name);
  const code = Number(memberOf(properties, "code"));
  return Number.isInteger(code) && code > 0 ? crsOfSrid(code) : null;
}

/** A top-level `crs` member near the end of the file, found without reading the features before it. */
export async function trailingCrsMember(source: ByteSource): Promise<unknown> {
  const tail = (await source.read(Math.max(0, source.size - TAIL_BYTES), source.size)).toString();
  const candidates = Array.from(tail.matchAll(/[,{]\s*(?="crs"\s*:)/g)).slice(-8);
  for (const { index } of candidates) {
    try {
      return memberOf(JSON.parse(`{${tail.slice(index + 1)}`), "crs");
    } catch {
      // More than one bracket closes after it, so it is not at the top level.
    }
  }
  return undefined;
}
