import { type FieldType, GEOMETRY, geometryField } from "../../columns/schema.js";
import { GeometryError, POINT } from "../../geometry/wkb.js";
import { WkbWriter } from "../../geometry/wkb-writer.js";
import type { BlockBuilder } from "../../rows/builder.js";
import { FieldsTooNarrow } from "../contract/format.js";
import { Kind, kindsHeldBy } from "../contract/widen.js";
import type { GivenType } from "../text/column-types.js";
import { parsed } from "../text/number.js";
import { BadRecord, quoted } from "../text/window.js";
import type { Cells } from "./cells.js";
import { parseGeometryCell } from "./geometry-cell.js";
import type { CellLayout, Layout, PairLayout } from "./layout.js";
import { type CsvRecord, Quoting } from "./record.js";

interface Column {
  readonly cell: number;
  readonly field: number;
  readonly type: FieldType;
  readonly held: number;
  readonly given?: GivenType;
}

/** Writes records into a builder. A column of the file that is not among the builder's fields is left out. */
export class CsvRows {
  private readonly columns: Column[];
  private readonly geometry: number;
  private readonly writer = new WkbWriter();
  /** The row's numbers by cell, so that coordinates are parsed once. NaN for a cell that is not one. */
  private readonly numbers: Float64Array;
  private readonly layout: Layout;
  private readonly spare: number[];
  /** The cells with a given type that a value may not fit, and those of them that are not written. */
  private readonly strict: { cell: number; type: GivenType }[];
  private readonly unwritten: { cell: number; type: GivenType }[];

  /** With `checksAll`, a geometry is checked even if it is not among the fields, so that the same rows are skipped. */
  constructor(
    private readonly cells: Cells,
    private readonly builder: BlockBuilder,
    private readonly checksAll: boolean,
  ) {
    const { layout, types } = cells;
    const positions = new Map(layout.names.map((name, cell) => [name, cell]));
    this.layout = layout;
    this.columns = builder.fields.flatMap(({ name, type }, field) => {
      const cell = positions.get(name);
      if (cell === undefined || name === GEOMETRY) return [];
      return [{ cell, field, type, held: kindsHeldBy(type), given: types[cell] === type ? types[cell] : undefined }];
    });
    this.strict = types.flatMap((type, cell) => (type && type !== "string" ? [{ cell, type }] : []));
    this.unwritten = this.strict.filter(
      ({ cell }) => !this.columns.some((other) => other.cell === cell && other.given),
    );
    this.spare = cells.spare.filter((cell) => !this.columns.some((column) => column.cell === cell));
    this.geometry = geometryField(builder.fields);
    this.numbers = new Float64Array(layout.names.length).fill(Number.NaN);
  }

  /** Begins a row and sets its fields. */
  write(record: CsvRecord): void {
    const { columns } = this;
    this.builder.beginRow();
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      if (column.type === "string" || column.type === "json") this.writeText(record, column);
      else if (column.given) this.builder.setValue(column.field, this.cells.given(record, column.cell, column.given));
      else this.writeScalar(record, column);
    }
    for (const { cell, type } of this.unwritten) this.cells.given(record, cell, type);
    if (this.geometry >= 0 || this.checksAll) this.writeGeometry(record);
    for (const cell of this.spare) {
      if (this.cells.kind(record, cell) !== Kind.Null) throw new FieldsTooNarrow(`${this.layout.names[cell]} is new`);
    }
  }

  /** Throws if the row is bad whatever the fields are. */
  check(record: CsvRecord): void {
    for (const { cell, type } of this.strict) this.cells.given(record, cell, type);
    this.numbers.fill(Number.NaN);
    this.writeGeometry(record);
  }

  private writeGeometry(record: CsvRecord): void {
    const { layout } = this;
    if (layout.kind === "pair") this.writePoint(record, layout);
    else if (layout.kind === "cell") this.writeShape(record, layout);
  }

  private writeText(record: CsvRecord, { cell, field, type }: Column): void {
    const quoting = record.quoting[cell];
    if (quoting === Quoting.None && record.starts[cell] === record.ends[cell]) return;
    if (type === "json") this.builder.setString(field, JSON.stringify(record.text(cell)));
    else if (quoting === Quoting.Escaped) this.builder.setString(field, record.text(cell));
    else this.builder.setBytes(field, record.bytes, record.starts[cell], record.ends[cell]);
  }

  private writeScalar(record: CsvRecord, { cell, field, type, held }: Column): void {
    const kind = this.cells.kind(record, cell);
    if ((kind & held) !== kind) {
      this.check(record);
      throw new FieldsTooNarrow(`${this.layout.names[cell]} is not ${type}`);
    }
    this.numbers[cell] = kind > Kind.Boolean ? parsed[0] : Number.NaN;
    if (kind === Kind.Null) return;
    if (type === "double") this.builder.setDouble(field, parsed[0]);
    else if (type === "boolean") this.builder.setInt32(field, parsed[0]);
    else this.builder.setInt64(field, this.cells.integer(record, cell));
  }

  private writePoint(record: CsvRecord, pair: PairLayout): void {
    const { numbers, cells } = this;
    const isDegrees = this.layout.crs?.geographic === true;
    const x = Number.isNaN(numbers[pair.x]) ? cells.coordinate(record, pair.x, isDegrees) : numbers[pair.x];
    const y = Number.isNaN(numbers[pair.y]) ? cells.coordinate(record, pair.y, isDegrees) : numbers[pair.y];
    if (Number.isNaN(x) || Number.isNaN(y)) return;
    if (isDegrees && (Math.abs(y) > 90 || Math.abs(x) > 360)) throw this.outOfRange(pair, x, y);
    const z = pair.z === undefined ? 0 : cells.coordinate(record, pair.z, false);
    if (this.geometry < 0) return;
    if (pair.z === undefined) this.builder.setPoint(this.geometry, x, y);
    else if (!Number.isNaN(z)) {
      const { writer } = this;
      writer.reset();
      writer.header(POINT, true);
      writer.coordinate(x, y, z);
      this.builder.setBytes(this.geometry, writer.bytes());
    }
  }

  private outOfRange(pair: PairLayout, x: number, y: number): BadRecord {
    const [lon, lat] = [pair.x, pair.y].map((cell) => quoted(this.layout.names[cell]));
    if (Math.abs(y) <= 90) {
      return new BadRecord(`longitude ${x} is out of range. Is ${lon} in degrees? Name the columns with --x and --y.`);
    }
    return new BadRecord(`latitude ${y} is out of range. Are ${lat} and ${lon} swapped? Name them with --x and --y.`);
  }

  private writeShape(record: CsvRecord, { column, srid: expected }: CellLayout): void {
    const text = record.text(column).trim();
    if (text === "") return;
    try {
      const { wkb, srid } = parseGeometryCell(text, this.writer);
      if (srid !== 0 && expected !== undefined && srid !== expected) {
        throw new BadRecord(`SRID ${srid} differs from that of the first rows (${expected || "none"}). Use one SRID.`);
      }
      if (this.geometry >= 0) this.builder.setBytes(this.geometry, wkb);
    } catch (error) {
      if (!(error instanceof GeometryError)) throw error;
      throw new BadRecord(`${error.message}. Correct the geometry, or leave its cell empty.`);
    }
  }
}
