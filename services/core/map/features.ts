import { type Field, geometryField, mainGeometry } from "../columns/schema.js";
import { valueText } from "../columns/text.js";
import { wkbToGeoJson } from "../geometry/geojson.js";
import { shapeOf } from "../geometry/shape.js";
import { GEOMETRY_NAMES, wkbBox, wkbType } from "../geometry/wkb.js";
import type { Block } from "../rows/block.js";
import { hasOpaque, withNestedAsJson } from "../rows/nested-text.js";
import { counted, shortened } from "../words.js";
import type { Cells, MapFeature } from "./data.js";

/** A pop-up or a cell of a table is for a glance. */
const LONGEST_VALUE = 500;
const LARGEST_WKB = 2000;

/** The fields that a map shows beside a feature. */
export function shownFields(fields: readonly Field[]): Field[] {
  return fields.filter((field, i) => i !== mainGeometry(fields) && !hasOpaque(field));
}

/** The boxes of the main geometry, laid out as a block has those of the column "geometry". */
export function mainBoxes(block: Block): Pick<Block, "boxes" | "stride"> {
  if (geometryField(block.fields) >= 0) return block;
  const field = mainGeometry(block.fields);
  const boxes = new Float64Array(block.count * 4).fill(Number.NaN);
  for (let row = 0; row < block.count; row++)
    if (!block.isNull(row, field)) wkbBox(block.view, block.start(row, field), boxes, row * 4);
  return { boxes, stride: 4 };
}

/** The rows that have a place. */
export function* featuresOf(rows: Block): Generator<MapFeature> {
  const block = rows.fields.some(hasOpaque) ? rows : withNestedAsJson(rows);
  const geometry = mainGeometry(block.fields);
  if (geometry < 0) return;
  const { boxes, stride } = mainBoxes(block);
  const shown = shownFields(block.fields).map((field) => block.fields.indexOf(field));
  for (let row = 0; row < block.count; row++) {
    if (Number.isNaN(boxes[row * stride])) continue;
    const values = shown.map((field) => cellOf(block, row, field));
    yield { geometry: wkbToGeoJson(block.getBytes(row, geometry)), values };
  }
}

/** Each row's values as text. */
export function cellsOf(rows: Block): Cells[] {
  const block = withNestedAsJson(rows);
  return Array.from({ length: block.count }, (_, row) => block.fields.map((_, field) => cellOf(block, row, field)));
}

function cellOf(block: Block, row: number, field: number): string | null {
  if (block.isNull(row, field)) return null;
  const { type } = block.fields[field];
  if (type !== "geometry" || block.getBytes(row, field).length <= LARGEST_WKB)
    return shortened(valueText(block.getValue(row, field), type), LONGEST_VALUE);
  const name = GEOMETRY_NAMES[wkbType(block.view, block.start(row, field))].toUpperCase();
  return `${name} of ${counted(shapeOf(block.getBytes(row, field)).vertexCount, "point")}`;
}
