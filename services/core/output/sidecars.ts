/**
 * CSV has no place for types or a coordinate system. GDAL, and so QGIS, looks for them in a .csvt and a .prj of the same
 * name, and opens a column as geometry only if the first says so.
 */

import { lstat, readFile, rm } from "node:fs/promises";
import { Readable } from "node:stream";
import { type FieldType, fieldsOf, LON_LAT, mainGeometry, type Schema } from "../columns/schema.js";
import { crsOfDefinition, LON_LAT_WKT } from "../crs/names.js";
import { isS3 } from "../io/s3/url.js";
import type { Warn } from "../warnings.js";
import { writeWhole } from "./whole-file.js";

const TYPES: Partial<Record<FieldType, string>> = {
  boolean: "Integer(Boolean)",
  int32: "Integer",
  int64: "Integer64",
  float: "Real",
  double: "Real",
  date: "Date",
  timestamp: "DateTime",
};

/** For a file of CSV or TSV that has just been written. */
export async function writeSidecars(path: string, schema: Schema, warn: Warn): Promise<void> {
  const fields = fieldsOf(schema);
  const main = mainGeometry(fields);
  const crs = fields[main]?.crs ?? null;
  const lost = (cause: string): void => warn("lost system", `${path} ${cause}. Read it with --crs ${crs?.name}.`);
  const other = fields.find((field) => field.type === "geometry" && field.crs?.name !== crs?.name);
  if (other) warn("second system", `${path} has no place for the coordinate system of "${other.name}".`);
  const stem = /^(.*\.)csv$/is.exec(path)?.[1];
  if (!stem || isS3(path)) {
    const isNamed = /\.(tsv|gz)$/i.test(path);
    if (crs && (isNamed || (isS3(path) && crs.name !== LON_LAT.name))) lost("has no place for its coordinate system");
    return;
  }
  const [table, types, system, shapes] = await Promise.all(
    [path, `${stem}csvt`, `${stem}prj`, `${stem}shp`].map((one) => lstat(one).catch(() => null)),
  );
  const isOwn = !system || (types !== null && !shapes);
  if (!table?.isFile() || [types, system].some((found) => found && !found.isFile())) {
    if (crs && table?.isFile()) lost("has a link or a folder where its .csvt or .prj would go");
    return;
  }
  await rm(`${stem}csvt`, { force: true });
  if (isOwn) await rm(`${stem}prj`, { force: true });
  if (main < 0) return;
  if (!isOwn) {
    const held = crsOfDefinition(await readFile(`${stem}prj`, "utf8"));
    if (!crs || !held || !(held.name === crs.name || held.definition === crs.definition)) {
      if (crs) lost(`has no record of its coordinate system, as ${stem}prj is another file's`);
      return;
    }
  } else if (crs) {
    const wkt =
      crs.name === LON_LAT.name ? LON_LAT_WKT : (await (await import("../crs/describe.js")).describeCrs(crs)).wkt;
    if (wkt) await writeWhole(`${stem}prj`, Readable.from([wkt]));
    else lost("has no record of its coordinate system, which has no known definition");
  }
  await writeWhole(
    `${stem}csvt`,
    Readable.from([`${fields.map(({ type }, i) => (i === main ? "WKT" : (TYPES[type] ?? "String"))).join()}\n`]),
  );
}
