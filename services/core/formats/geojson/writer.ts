import { type FieldType, mainGeometry, type Schema } from "../../columns/schema.js";
import { valueText } from "../../columns/text.js";
import { formatGeoJson } from "../../geometry/geojson.js";
import { POINT, wkbHasM, wkbHasZ } from "../../geometry/wkb.js";
import type { Block } from "../../rows/block.js";
import type { Warn } from "../../warnings.js";
import type { TextOptions, TextWriter } from "../contract/format.js";
import { Literal, TextBuffer } from "../text/buffer.js";
import { BACKSLASH, CLOSE_OBJECT, COMMA, QUOTE } from "./json.js";

/** A feature's `id` is a string or a number, so a column of another type is only a property. */
const NOT_IDS: readonly FieldType[] = ["boolean", "json", "geometry"];

const OPENING = new Literal('{"type":"Feature",');
const PROPERTIES = new Literal('"properties":{');
const THEN_GEOMETRY = new Literal('},"geometry":');
const POINT_OPENING = new Literal('{"type":"Point","coordinates":[');

export function geoJsonWriter(schema: Schema, { warn }: TextOptions): TextWriter {
  return {
    header: '{"type":"FeatureCollection","features":[\n',
    separator: ",\n",
    footer: "\n]}\n",
    encode: featureEncoder(schema, warn, ",\n", ""),
  };
}

export function geoJsonLinesWriter(schema: Schema, { warn }: TextOptions): TextWriter {
  return { header: "", separator: "", footer: "", encode: featureEncoder(schema, warn, "\n", "\n") };
}

function featureEncoder({ fields }: Schema, warn: Warn, between: string, after: string): TextWriter["encode"] {
  const geometry = mainGeometry(fields);
  const id = fields.findIndex(({ name, type }) => name === "id" && !NOT_IDS.includes(type));
  const properties = fields
    .map(({ name, type }, field) => ({ field, type, key: new Literal(`${JSON.stringify(name)}:`) }))
    .filter(({ field }) => field !== geometry);
  return (block) => {
    const out = new TextBuffer(block.bytes.length * 2);
    for (let row = 0; row < block.count; row++) {
      out.literal(OPENING);
      if (id >= 0 && !block.isNull(row, id)) {
        out.text('"id":');
        writeValue(out, block, row, id, fields[id].type, warn);
        out.byte(COMMA);
      }
      out.literal(PROPERTIES);
      for (let i = 0; i < properties.length; i++) {
        if (i > 0) out.byte(COMMA);
        out.literal(properties[i].key);
        writeValue(out, block, row, properties[i].field, properties[i].type, warn);
      }
      out.literal(THEN_GEOMETRY);
      if (geometry < 0 || block.isNull(row, geometry)) out.text("null");
      else writeGeometry(out, block.view, block.start(row, geometry), warn);
      out.byte(CLOSE_OBJECT);
      out.text(row + 1 < block.count ? between : after);
    }
    return out.finish();
  };
}

function writeValue(out: TextBuffer, block: Block, row: number, field: number, type: FieldType, warn: Warn): void {
  if (block.isNull(row, field)) out.text("null");
  else if (type === "int64") out.integer(block.getInt64(row, field));
  else if (type === "string") writeString(out, block, row, field);
  // In JSON text, a line break can only be white space.
  else if (type === "json") out.text(block.getString(row, field).replace(/[\r\n]/g, " "));
  else if (type === "double" && Number.isFinite(block.getDouble(row, field))) out.double(block.getDouble(row, field));
  else {
    const value = block.getValue(row, field);
    if (value === null || (typeof value === "number" && !Number.isFinite(value))) {
      const { name } = block.fields[field];
      warn(`NaN ${name}`, `GeoJSON has no NaN or infinity, so they are null in ${JSON.stringify(name)}.`);
      out.text("null");
    } else if (type === "boolean" || type === "int32" || type === "float") out.text(valueText(value, type));
    else out.text(`"${valueText(value, type)}"`);
  }
}

function writeString(out: TextBuffer, block: Block, row: number, field: number): void {
  const { bytes } = block;
  const start = block.start(row, field);
  const end = start + block.length(row, field);
  for (let at = start; at < end; at++) {
    if (bytes[at] >= 0x20 && bytes[at] !== QUOTE && bytes[at] !== BACKSLASH) continue;
    out.text(JSON.stringify(block.getString(row, field)));
    return;
  }
  out.byte(QUOTE);
  out.copy(bytes, start, end);
  out.byte(QUOTE);
}

function writeGeometry(out: TextBuffer, view: DataView, at: number, warn: Warn): void {
  if (wkbHasM(view, at) && !wkbHasZ(view, at))
    warn("lost M", "GeoJSON has no place for M without Z, so the M values were left out.");
  if (view.getUint32(at + 1, true) !== POINT || Number.isNaN(view.getFloat64(at + 5, true))) {
    out.text(formatGeoJson(view, at, true));
    return;
  }
  out.literal(POINT_OPENING);
  out.ordinate(view.getFloat64(at + 5, true));
  out.byte(COMMA);
  out.ordinate(view.getFloat64(at + 13, true));
  out.text("]}");
}
