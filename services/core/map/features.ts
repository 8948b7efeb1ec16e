import { type Field, geometryField } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import { wkbToGeoJson } from "../geometry/geojson.js";
import type { Block } from "../rows/block.js";
import { hasOpaque, withNestedAsJson } from "../rows/nested-text.js";
import type { MapFeature } from "./data.js";

/** A pop-up is for a glance. */
const LONGEST_VALUE = 500;

/** The fields that a map shows beside a feature. */
export function shownFields(fields: readonly Field[]): Field[] {
  return fields.filter((field, i) => i !== geometryField(fields) && !hasOpaque(field));
}

/** The rows that have a place. */
export function* featuresOf(rows: Block): Generator<MapFeature> {
  const block = rows.fields.some(hasOpaque) ? rows : withNestedAsJson(rows);
  const geometry = geometryField(block.fields);
  const shown = shownFields(block.fields).map((field) => block.fields.indexOf(field));
  for (let row = 0; row < block.count; row++) {
    if (Number.isNaN(block.boxes[row * block.stride])) continue;
    const values = shown.map((field) => {
      const text = block.isNull(row, field) ? null : valueText(block.getValue(row, field), block.fields[field].type);
      return text && text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
    });
    yield { geometry: wkbToGeoJson(block.getBytes(row, geometry)), values };
  }
}
