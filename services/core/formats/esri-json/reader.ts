/** Reads the feature set that ArcGIS's services and tools write. */
import { timestampOf } from "../../columns/calendar.js";
import type { Crs, Field, FieldType } from "../../columns/schema.js";
import { crsOfDefinition, crsOfName, crsOfSrid } from "../../crs/names.js";
import type { OpenReader } from "../contract/format.js";
import { type JsonValue, openWhole, rowsOf, writeMembers } from "../geojson/whole.js";
import { memberOf } from "../geometry-columns/crs-member.js";
import { openDocument } from "../records/document.js";
import type { TypedRows } from "../records/typed-rows.js";
import { BadRecord } from "../text/window.js";
import { esriWkb } from "./geometry.js";

/** By what follows `esriFieldType`. Any other column takes the type of its values. */
const TYPES: Readonly<Record<string, FieldType>> = {
  Date: "timestamp",
  TimestampOffset: "timestamp",
  DateOnly: "date",
  Double: "double",
  Single: "double",
  String: "string",
};
/** Esri's own codes for Web Mercator. */
const MERCATOR = [102100, 102113, 900913];
const LAST_EPSG_CODE = 32767;
const DAY_MILLISECONDS = 86_400_000;

export const openEsriJson: OpenReader = (source, options) =>
  openWhole(source, (top) => {
    const features = top.get("features");
    if (!features) throw new BadRecord('there are no "features", so it is not a feature set of Esri\'s JSON.');
    const columns = Array.from(top.get("fields")?.elements() ?? [], (field) => columnOf(field.parse())).flat();
    const types = new Map(columns.map(({ name, type }) => [name, type]));
    const [first] = features.elements();
    const firstShape = first?.members().get("geometry")?.parse();
    const dimensions = { hasZ: top.get("hasZ")?.parse() === true, hasM: top.get("hasM")?.parse() === true };
    const isPart = top.get("exceededTransferLimit")?.parse() === true;
    function write(members: Map<string, JsonValue>, rows: TypedRows): void {
      const attributes = members.get("attributes");
      if (attributes) writeMembers(attributes, rows, (name, text) => writeTime(name, types.get(name), text, rows));
      rows.setGeometry(esriWkb(members.get("geometry")?.parse(), dimensions));
    }
    const document = {
      details: { format: "esrijson" },
      columns,
      hasGeometry: top.has("geometryType") || firstShape !== undefined,
      crs: crsOf(top.get("spatialReference")?.parse() ?? memberOf(firstShape, "spatialReference")),
      warnings: isPart
        ? [`${source.name} says that the service has more features than it sent. Fetch the rest with resultOffset.`]
        : [],
      rows: () => rowsOf(source, features.elements(), write),
    };
    return openDocument(source, document, options);
  });

function columnOf(field: unknown): Field[] {
  const [name, type] = [memberOf(field, "name"), String(memberOf(field, "type")).replace("esriFieldType", "")];
  return typeof name === "string" && type !== "Geometry"
    ? [{ name, type: Object.hasOwn(TYPES, type) ? TYPES[type] : "null" }]
    : [];
}

/** A date is milliseconds from 1970, or ISO text. */
function writeTime(name: string, type: FieldType | undefined, text: string, rows: TypedRows): boolean {
  if (type !== "timestamp" && type !== "date") return false;
  const days = Math.floor(Number(text) / DAY_MILLISECONDS);
  if (/^-?\d{1,15}$/.test(text))
    rows.set(rows.column(name), "timestamp", timestampOf(days, (Number(text) - days * DAY_MILLISECONDS) * 1000));
  else rows.setText(rows.column(name), type, text);
  return true;
}

function crsOf(reference: unknown): Crs | null {
  const code = Number(memberOf(reference, "latestWkid") ?? memberOf(reference, "wkid"));
  if (!(Number.isInteger(code) && code > 0)) return crsOfDefinition(String(memberOf(reference, "wkt") ?? ""));
  if (MERCATOR.includes(code)) return crsOfSrid(3857);
  return code > LAST_EPSG_CODE ? crsOfName(`ESRI:${code}`) : crsOfSrid(code);
}
