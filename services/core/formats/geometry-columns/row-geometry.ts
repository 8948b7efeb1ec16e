/** Makes a row's geometry from the columns that a layout names, in any format. */
import { GeometryError, POINT } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import { isMissingMark } from "../../written/missing.js";
import { BadRecord, quoted } from "../text/window.js";
import { type Axis, coordinateOf, inHemisphere, notCoordinate, pairOf, rangeFault } from "./coordinates.js";
import { parseGeometryCell } from "./geometry-cell.js";
import type { CellLayout, Layout, PairLayout } from "./layout.js";

export interface RowCells {
  /** Trimmed, and empty for a null. */
  text(column: number): string;
  /** For a format that has a quicker way than its text. NaN where there is none. */
  coordinate?(column: number, axis: Axis): number;
}

export class RowGeometry {
  /** The point that `findPoint` found. */
  x = 0;
  y = 0;
  private readonly writer = new WkbWriter();
  private readonly isLonLat: boolean;

  constructor(
    private readonly layout: Layout,
    private readonly cells: RowCells,
  ) {
    this.isLonLat = layout.crs?.geographic === true;
  }

  /** WKB that is valid until the next call, or null. It throws `BadRecord`. */
  wkb(): Uint8Array | null {
    const { layout, writer } = this;
    if (layout.kind !== "pair") return layout.kind === "cell" ? this.shape(layout) : null;
    if (!this.findPoint(layout)) return null;
    const z = layout.z === undefined ? 0 : this.coordinate(layout.z, "z");
    if (Number.isNaN(z)) return null;
    writer.reset();
    writer.header(POINT, layout.z !== undefined);
    writer.coordinate(this.x, this.y, z);
    return writer.bytes();
  }

  /** False where a coordinate is missing. */
  findPoint(pair: PairLayout): boolean {
    if (pair.inOneCell) this.readOneCell(pair.x, pair.inOneCell);
    else {
      this.x = this.coordinate(pair.x, "x");
      this.y = this.coordinate(pair.y, "y");
    }
    if (Number.isNaN(this.x) || Number.isNaN(this.y)) return false;
    if (pair.hemispheres) {
      this.x = this.signed(this.x, pair.hemispheres.x, "x");
      this.y = this.signed(this.y, pair.hemispheres.y, "y");
    }
    const { names } = this.layout;
    const fault = this.isLonLat && rangeFault(this.x, this.y, names[pair.x], names[pair.y]);
    if (fault) throw new BadRecord(fault);
    return true;
  }

  private coordinate(column: number, axis: Axis): number {
    const { cells } = this;
    return cells.coordinate ? cells.coordinate(column, axis) : this.parsed(cells.text(column), column, axis);
  }

  private parsed(text: string, column: number, axis: Axis): number {
    const name = this.layout.names[column];
    const value = coordinateOf(text, name, axis);
    if (value === undefined) throw notCoordinate(text, name);
    return value;
  }

  private signed(degrees: number, column: number | undefined, axis: Axis): number {
    if (column === undefined) return degrees;
    const text = this.cells.text(column);
    if (text === "" && degrees <= 0) return degrees;
    return inHemisphere(
      degrees,
      text,
      axis,
      () => `${degrees} with ${quoted(text)} in ${quoted(this.layout.names[column])}`,
    );
  }

  private readOneCell(column: number, form: NonNullable<PairLayout["inOneCell"]>): void {
    const text = this.cells.text(column);
    const pair = pairOf(text);
    if (!pair && text !== "" && !isMissingMark(text) && !form.hasAddresses) {
      const advice = "Write one like (40.7, -73.9), or leave the cell empty.";
      throw new BadRecord(`${quoted(text)} in ${quoted(this.layout.names[column])} is not two coordinates. ${advice}`);
    }
    const latitude = (pair?.isLatitudeFirst ?? form.isLatitudeFirst) ? 0 : 1;
    this.x = this.parsed(pair?.texts[1 - latitude] ?? "", column, "x");
    this.y = this.parsed(pair?.texts[latitude] ?? "", column, "y");
  }

  private shape({ column, srid: expected }: CellLayout): Uint8Array | null {
    const text = this.cells.text(column);
    if (text === "" || isMissingMark(text)) return null;
    try {
      const { wkb, srid } = parseGeometryCell(text, this.writer);
      if (srid === 0 || expected === undefined || srid === expected) return wkb;
      throw new BadRecord(`SRID ${srid} differs from that of the first rows (${expected || "none"}). Use one SRID.`);
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      throw new BadRecord(`${error.message}. Correct the geometry, or leave its cell empty.`);
    }
  }
}
