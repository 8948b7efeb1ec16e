import { type FieldType, GEOMETRY, geometryField } from "../../columns/schema.js";
import type { BlockBuilder } from "../../rows/builder.js";
import { FieldsTooNarrow } from "../contract/format.js";
import { Kind, kindsHeldBy } from "../contract/widen.js";
import type { Axis } from "../geometry-columns/coordinates.js";
import type { Layout } from "../geometry-columns/layout.js";
import { type RowCells, RowGeometry } from "../geometry-columns/row-geometry.js";
import type { Given } from "../text/column-types.js";
import { parsed } from "../text/number.js";
import type { RowSink } from "../text/row-sink.js";
import type { Cells } from "./cells.js";
import { CsvRecord, Quoting } from "./record.js";

interface Column {
  readonly cell: number;
  readonly field: number;
  readonly type: FieldType;
  readonly held: number;
  readonly given?: Given;
}

/** Writes records into a builder. A column of the file that is not among the builder's fields is left out. */
export class CsvRows implements RowCells {
  private readonly columns: Column[];
  private readonly geometry: number;
  private readonly builder: BlockBuilder;
  private readonly shapes: RowGeometry;
  /** The one whose geometry is being made. */
  private record = new CsvRecord(0);
  /** The row's numbers by cell, so that coordinates are parsed once. NaN for a cell that is not one. */
  private readonly numbers: Float64Array;
  private readonly layout: Layout;
  private readonly spare: number[];
  /** The cells with a given type that a value may not fit, and those of them that are not written. */
  private readonly strict: { cell: number; type: Given }[];
  private readonly unwritten: { cell: number; type: Given }[];

  /** With `checksAll`, a geometry is checked even if it is not among the fields, so that the same rows are skipped. */
  constructor(
    private readonly cells: Cells,
    private readonly sink: RowSink,
    private readonly checksAll: boolean,
  ) {
    const { layout, types } = cells;
    const { builder } = sink;
    this.builder = builder;
    this.shapes = new RowGeometry(layout, this);
    const positions = new Map(layout.names.map((name, cell) => [name, cell]));
    this.layout = layout;
    this.columns = builder.fields.flatMap(({ name, type }, field) => {
      const cell = positions.get(name);
      if (cell === undefined || name === GEOMETRY) return [];
      return [
        { cell, field, type, held: kindsHeldBy(type), given: types[cell]?.type === type ? types[cell] : undefined },
      ];
    });
    this.strict = types.flatMap((type, cell) => (type && type.type !== "string" ? [{ cell, type }] : []));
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

  text(cell: number): string {
    return this.record.text(cell).trim();
  }

  coordinate(cell: number, axis: Axis): number {
    const known = this.numbers[cell];
    return Number.isNaN(known) ? this.cells.coordinate(this.record, cell, axis) : known;
  }

  private writeGeometry(record: CsvRecord): void {
    const { layout, shapes, geometry } = this;
    this.record = record;
    if (layout.kind === "pair" && layout.z === undefined) {
      if (shapes.findPoint(layout) && geometry >= 0) this.builder.setPoint(geometry, shapes.x, shapes.y);
      return;
    }
    const wkb = shapes.wkb();
    if (wkb && geometry >= 0) this.builder.setBytes(geometry, wkb);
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
    this.numbers[cell] = kind > Kind.Boolean && kind < Kind.Text ? parsed[0] : Number.NaN;
    if (kind === Kind.Missing) this.sink.scan.notes?.missing(this.layout.names[cell], record.text(cell).trim());
    if (kind === Kind.Null || kind === Kind.Missing) return;
    if (type === "double") this.builder.setDouble(field, parsed[0]);
    else if (type === "boolean") this.builder.setInt32(field, parsed[0]);
    else this.builder.setInt64(field, this.cells.integer(record, cell));
  }
}
