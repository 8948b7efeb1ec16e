/** Geometries: points go from the page to x and y, other canonical WKB stays where it lies, and the rest is converted. */
import { vectorOf } from "../../columns/build.js";
import { GeometryVector, isAllPoints, POINT_BYTES } from "../../columns/geometry-vector.js";
import type { Crs } from "../../columns/schema.js";
import { canonicalWkb, POINT, wkbType } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { parseGeometryCell } from "../geometry-columns/geometry-cell.js";
import { viewsOf } from "./decode-values.js";
import { BadRow, type Decoder, faultOf, type Measurer, nullsAt } from "./decoded.js";
import { gatherPoints } from "./gather.js";
import { NATIVE_ENCODINGS, nativeWriter } from "./geoarrow.js";
import { measureWkb } from "./measure-wkb.js";
import { cellsOf, endOf, type StoredBytes, startOf } from "./stored.js";
import type { Column } from "./table.js";
import { jsonOf, spanOf } from "./types.js";
import { type Cell, Span } from "./values.js";

type WkbOf = (cell: Cell) => Uint8Array | null;

/** What ST_GeomFromWKB makes of a column of bytes. */
export function wkbDecoder(column: Column): Decoder {
  return decoder(column, (cell) => canonicalWkb(spanOf(cell).slice()).wkb);
}

/** A column that the file has as its geometry. An SRID in a value must agree with `crs`, unless that is undefined. */
export function geometryDecoder(column: Column, crs: Crs | null | undefined): Decoder {
  const writer = new WkbWriter();
  const encoding = column.declared?.encoding ?? "";
  if (NATIVE_ENCODINGS.includes(encoding)) {
    const wkbOf = nativeWriter(encoding, column.dimensions ?? "xy", writer);
    const byCell = decoder(column, (cell) => canonicalWkb(wkbOf(cell)).wkb);
    if (encoding !== "point") return byCell;
    return (stored, slots, ...rest) => {
      const pairs = stored.storage === "cells" ? stored.pairs?.() : undefined;
      return (pairs && pointsAt(pairs, slots)) ?? byCell(stored, slots, ...rest);
    };
  }
  const agreeing = ({ wkb, srid }: { wkb: Uint8Array; srid: number }): Uint8Array => {
    if (srid === 0 || crs === undefined || crs?.name === `EPSG:${srid}`) return wkb;
    const expected = crs?.name ?? "no coordinate system";
    throw new BadRow(`the geometry has SRID ${srid}, and the file has ${expected}. Declare one with --crs.`);
  };
  return decoder(column, (cell) => {
    if (cell instanceof Span && cell.start === cell.end) return null;
    if (cell instanceof Span && column.type.type === "bytes" && (encoding === "wkb" || cell.bytes[cell.start] <= 1)) {
      return agreeing(canonicalWkb(cell.slice()));
    }
    const text = cell instanceof Span ? cell.text().trim() : jsonOf(cell);
    return text === "" ? null : agreeing(parseGeometryCell(text, writer));
  });
}

/** For a column of bytes that either decoder above reads. */
export const measureGeometries: Measurer = (stored, slots, room) => {
  const first = slots.find((slot) => slot >= 0);
  if (stored.storage !== "bytes" || first === undefined) return null;
  const start = startOf(stored, first);
  if (endOf(stored, first) - start < 5) return null;
  if (wkbType(stored.heap.view, start) === POINT) return gatherPoints(stored, slots, room)?.boxes() ?? null;
  const values = measureWkb(stored, slots, room.take(slots.length, 4));
  return values && { stride: 4, values };
};

function decoder({ name, type }: Column, wkbOf: WkbOf): Decoder {
  return (stored, slots, faults, room) => {
    if (stored.storage === "bytes" && type.type === "bytes") {
      const direct = gatherPoints(stored, slots, room) ?? pointsOf(stored, slots) ?? inPlace(stored, slots);
      if (direct) return direct;
    }
    const cellAt = cellsOf(stored);
    return vectorOf("geometry", slots.length, (i) => {
      try {
        const cell = slots[i] < 0 ? null : cellAt(slots[i]);
        return cell === null ? null : wkbOf(cell);
      } catch (error) {
        faults.set(i, faultOf(error, name, type));
        return null;
      }
    });
  };
}

/** Null unless each is there, with a finite x and y. */
function pointsAt(pairs: Float64Array, slots: Int32Array): GeometryVector | null {
  const xy = new Float64Array(slots.length * 2);
  let sum = 0;
  for (let i = 0; i < slots.length; i++) {
    if (slots[i] < 0) return null;
    xy[i * 2] = pairs[slots[i] * 2];
    xy[i * 2 + 1] = pairs[slots[i] * 2 + 1];
    sum += xy[i * 2] + xy[i * 2 + 1];
  }
  return Number.isFinite(sum) ? GeometryVector.ofPoints(xy) : null;
}

/** Null unless each is a little-endian point with a finite x and y and nothing more. */
function pointsOf({ heap: { view }, offsets, stride, gap }: StoredBytes, slots: Int32Array): GeometryVector | null {
  if (offsets === null && stride - gap !== POINT_BYTES) return null;
  const xy = new Float64Array(slots.length * 2);
  let hasNulls = false;
  let sum = 0;
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (slot < 0) {
      xy[i * 2] = xy[i * 2 + 1] = Number.NaN;
      hasNulls = true;
      continue;
    }
    const at = (offsets === null ? slot * stride : offsets[slot]) + gap;
    if (offsets !== null && offsets[slot + 1] - at !== POINT_BYTES) return null;
    if (view.getUint8(at) !== 1 || view.getInt32(at + 1, true) !== POINT) return null;
    const x = view.getFloat64(at + 5, true);
    const y = view.getFloat64(at + 13, true);
    xy[i * 2] = x;
    xy[i * 2 + 1] = y;
    sum += x + y;
  }
  return Number.isFinite(sum) ? GeometryVector.ofPoints(xy, hasNulls ? nullsAt(slots) : null) : null;
}

/** Null unless each is canonical. */
function inPlace(stored: StoredBytes, slots: Int32Array): GeometryVector | null {
  const values = measureWkb(stored, slots, new Float64Array(slots.length * 4));
  if (!values) return null;
  const wkb = viewsOf(stored, slots, false);
  return GeometryVector.ofWkb(wkb, isAllPoints(wkb) ? null : { stride: 4, values });
}
