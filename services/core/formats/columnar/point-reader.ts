/** Points from columns of coordinates. */

import { vectorOf } from "../../columns/build.js";
import { GeometryVector } from "../../columns/geometry-vector.js";
import { asNumbers } from "../../columns/layouts.js";
import { isNumber } from "../../columns/schema.js";
import { NumberVector } from "../../columns/vector.js";
import { POINT } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { type Axis, coordinateOf, rangeFault } from "../geometry-columns/coordinates.js";
import type { Layout } from "../geometry-columns/layout.js";
import { RowGeometry } from "../geometry-columns/row-geometry.js";
import { quoted } from "../text/window.js";
import type { ColumnReader } from "./column-reader.js";
import { valueDecoder } from "./decode-values.js";
import { BadRow, type Decoded, type Decoder, type Faults, faultOf } from "./decoded.js";
import { cellsOf } from "./stored.js";
import type { Column } from "./table.js";
import { jsonOf, TEXT } from "./types.js";
import { type Cell, Span } from "./values.js";

/** NaN for a missing coordinate, which is also how data frames store one. */
function coordinate({ name, type: { type, convert } }: Column, stored: Cell, axis: Axis): number {
  const cell = stored !== null && convert ? convert(stored) : stored;
  if (cell === null) return Number.NaN;
  const isNumber = typeof cell === "number" || typeof cell === "bigint";
  if (isNumber && type !== "date" && type !== "timestamp") {
    if (Math.abs(Number(cell)) !== Number.POSITIVE_INFINITY) return Number(cell);
  }
  const text = (cell instanceof Span ? cell.text() : typeof cell === "string" ? cell : jsonOf(cell)).trim();
  const value = isNumber ? undefined : coordinateOf(text, name, axis);
  if (value !== undefined) return value;
  throw new BadRow(`${quoted(text)} in ${quoted(name)} is not a coordinate. Name the columns with --x and --y.`);
}

export function coordinateDecoder(column: Column, axis: Axis): Decoder {
  const isNumeric = isNumber(column.type.type);
  const decode = valueDecoder(column.name, column.type);
  return (stored, slots, faults, room) => {
    const numbers = isNumeric && asNumbers(decode(stored, slots, faults, room));
    if (numbers && !numbers.values.includes(Infinity) && !numbers.values.includes(-Infinity)) return numbers;
    const cellAt = cellsOf(stored);
    const values = Float64Array.from(slots, (slot, i) => {
      try {
        return coordinate(column, slot < 0 ? null : cellAt(slot), axis);
      } catch (error) {
        faults.set(i, faultOf(error, column.name, column.type));
        return Number.NaN;
      }
    });
    return new NumberVector(values);
  };
}

export class PointReader implements ColumnReader {
  constructor(
    /** Of x, y and perhaps z. */
    private readonly readers: readonly ColumnReader[],
    private readonly names: readonly string[],
    private readonly isLonLat: boolean,
  ) {}

  get borders(): readonly number[] {
    return this.readers[0].borders;
  }

  async prepare(from: number, to: number): Promise<void> {
    await Promise.all(this.readers.map((reader) => reader.prepare(from, to)));
  }

  read(from: number, to: number, rows: Int32Array | null): Decoded {
    const parts = this.readers.map((reader) => reader.read(from, to, rows));
    const faults: Faults = new Map(parts.toReversed().flatMap((part) => [...part.faults]));
    const [xs, ys, zs] = parts.map(({ vector }) => asNumbers(vector));
    const xy = new Float64Array(xs.length * 2);
    let nulls: Uint8Array | null = null;
    for (let i = 0; i < xs.length; i++) {
      const x = xs.values[i];
      const y = ys.values[i];
      if (Number.isNaN(x) || Number.isNaN(y) || xs.nulls?.[i] || ys.nulls?.[i]) {
        nulls ??= new Uint8Array(xs.length);
        nulls[i] = 1;
        xy[i * 2] = xy[i * 2 + 1] = Number.NaN;
        continue;
      }
      if (this.isLonLat && (Math.abs(y) > 90 || Math.abs(x) > 360))
        faults.set(i, rangeFault(x, y, this.names[0], this.names[1]) ?? "");
      xy[i * 2] = x;
      xy[i * 2 + 1] = y;
    }
    if (parts.length === 2) return { vector: GeometryVector.ofPoints(xy, nulls), faults };
    const writer = new WkbWriter();
    const vector = vectorOf("geometry", xs.length, (i) => {
      if (nulls?.[i] || zs.nulls?.[i] || Number.isNaN(zs.values[i])) return null;
      writer.reset();
      writer.header(POINT, true);
      writer.coordinate(xs.values[i], ys.values[i], zs.values[i]);
      return writer.bytes();
    });
    return { vector, faults };
  }
}

/** For points that take more than their numbers: both in one cell, or with columns of hemispheres. */
export class WrittenPointReader implements ColumnReader {
  constructor(
    private readonly layout: Layout,
    /** By the position of each column that the layout uses. */
    private readonly readers: ReadonlyMap<number, ColumnReader>,
  ) {}

  get borders(): readonly number[] {
    return [...this.readers.values()][0].borders;
  }

  async prepare(from: number, to: number): Promise<void> {
    await Promise.all(Array.from(this.readers.values(), (reader) => reader.prepare(from, to)));
  }

  read(from: number, to: number, rows: Int32Array | null): Decoded {
    const parts = new Map(Array.from(this.readers, ([column, reader]) => [column, reader.read(from, to, rows)]));
    const faults: Faults = new Map([...parts.values()].flatMap((part) => [...part.faults]));
    let row = 0;
    const shapes = new RowGeometry(this.layout, {
      text: (column) => String(parts.get(column)?.vector.get(row) ?? "").trim(),
    });
    const vector = vectorOf("geometry", rows?.length ?? to - from, (i) => {
      row = i;
      try {
        return shapes.wkb();
      } catch (error) {
        faults.set(i, faultOf(error, "", TEXT));
        return null;
      }
    });
    return { vector, faults };
  }
}
