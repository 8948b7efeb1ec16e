/** Writes GeoParquet 1.1, or 2.0 where a geometry has M values, one row group at a time. */
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import { type FieldType, fieldsOf, mainGeometry, type Schema } from "../../columns/schema.js";
import { usageError } from "../../errors.js";
import type { Block } from "../../rows/block.js";
import { VERSION } from "../../version.js";
import type { EncodeFile } from "../contract/format.js";
import { GeometrySummary } from "../records/geometry-summary.js";
import { ChunkWriter, type ColumnChunk, type RowGroup, type SchemaElement } from "./chunk-writer.js";
import { crsMetadata, shapeMetadata } from "./geo-footer.js";

/** Small enough that a box query skips most of a sorted file, and large enough that the footer stays short. */
const GROUP_ROWS = 1 << 14;
const GROUP_BYTES = 32 << 20;

const MAGIC = "PAR1";
const EDGES = ["xmin", "ymin", "xmax", "ymax"];

const ELEMENTS: Partial<Record<FieldType, Omit<SchemaElement, "name">>> = {
  null: { type: "INT32", logical_type: { type: "NULL" } },
  boolean: { type: "BOOLEAN" },
  int32: { type: "INT32" },
  int64: { type: "INT64" },
  float: { type: "FLOAT" },
  double: { type: "DOUBLE" },
  string: { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
  // Parquet's own INTERVAL has no sign, and stops at milliseconds.
  interval: { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
  json: { type: "BYTE_ARRAY", converted_type: "JSON", logical_type: { type: "JSON" } },
  date: { type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } },
  timestamp: {
    type: "INT64",
    converted_type: "TIMESTAMP_MICROS",
    logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit: "MICROS" },
  },
};

export const encodeParquet: EncodeFile = async function* (schema, blocks, { warn }) {
  if (schema.fields.length === 0) throw usageError("A Parquet file needs at least one column. Select one.");
  const file = new ParquetFile(schema);
  const fields = fieldsOf(schema);
  const systems = await Promise.all(
    file.shapes.map(async ({ field }) => ({
      ...(await crsMetadata(fields[field].crs ?? null)),
      ...(fields[field].geography && { edges: "spherical" }),
    })),
  );
  yield Buffer.from(MAGIC);
  for await (const block of blocks) {
    for (let row = 0; row < block.count; ) {
      row = file.add(block, row);
      if (file.isGroupFull) yield* file.endGroup();
    }
  }
  yield* file.endGroup();
  if (file.hasM)
    warn(
      "measures",
      "GeoParquet 1.1 has no M values, so the file is of version 2.0, which older programs may not open.",
    );
  yield file.footer(systems);
};

/** The nearest float32 at or beyond `value`, below it if `direction` is -1 and above it if 1. */
function roundOutwards(value: number, direction: number): number {
  const near = Math.fround(value);
  if ((near - value) * direction >= 0) return near;
  if (Math.abs(near) === Number.POSITIVE_INFINITY) return Math.sign(near) * (2 - 2 ** -23) * 2 ** 127;
  return Math.fround(near + direction * Math.max(Math.abs(near) * 2 ** -24 * 1.25, 2 ** -149));
}

class ParquetFile {
  /** The primary geometry column comes first. */
  readonly shapes: GeometrySummary[];
  private readonly elements: SchemaElement[];
  private readonly columns: ChunkWriter[];
  private readonly edges: ChunkWriter[] = [];
  private readonly groups: RowGroup[] = [];
  private covering = "bbox";
  private offset = MAGIC.length;
  private rows = 0;
  private bytes = 0;

  constructor(private readonly schema: Schema) {
    const { fields } = schema;
    const primary = mainGeometry(fields);
    this.shapes = fields
      .flatMap(({ type }, field) => (type === "geometry" ? new GeometrySummary(field) : []))
      .sort((a, b) => Number(b.field === primary) - Number(a.field === primary));
    this.elements = fields.map(({ name, type }) => ({
      name,
      repetition_type: "OPTIONAL",
      type: "BYTE_ARRAY",
      ...ELEMENTS[type],
    }));
    this.columns = this.elements.map(({ name, type = "BYTE_ARRAY" }) => new ChunkWriter([name], type));
    if (this.shapes.length > 0) {
      // Some readers ignore letter case in names.
      const taken = new Set(fields.map(({ name }) => name.toLowerCase()));
      for (let copy = 2; taken.has(this.covering); copy++) this.covering = `bbox_${copy}`;
      this.elements.push({ name: this.covering, repetition_type: "OPTIONAL", num_children: EDGES.length });
      for (const name of EDGES) {
        this.elements.push({ name, repetition_type: "REQUIRED", type: "FLOAT" });
        this.edges.push(new ChunkWriter([this.covering, name], "FLOAT"));
      }
    }
    this.elements.unshift({ name: "schema", num_children: fields.length + Math.min(this.shapes.length, 1) });
  }

  get hasM(): boolean {
    return this.shapes.some((shape) => shape.hasM);
  }

  get isGroupFull(): boolean {
    return this.rows >= GROUP_ROWS || this.bytes >= GROUP_BYTES;
  }

  /** Adds rows until the block ends or the group is full, and returns the next row. */
  add(block: Block, from: number): number {
    const { shapes, edges } = this;
    let row = from;
    for (; row < block.count && !this.isGroupFull; row++) {
      this.rows++;
      this.bytes += block.offsets[row + 1] - block.offsets[row];
      if (shapes.length === 0) continue;
      const isPresent = shapes[0].add(block, row);
      for (let i = 0; i < 4; i++) {
        if (isPresent) edges[i].addFloat(roundOutwards(shapes[0].box[i], i < 2 ? -1 : 1));
        else edges[i].addNull();
      }
      for (let i = 1; i < shapes.length; i++) shapes[i].add(block, row);
    }
    for (const [field, column] of this.columns.entries()) column.add(block, field, from, row);
    return row;
  }

  *endGroup(): Generator<Uint8Array> {
    if (this.rows === 0) return;
    const start = this.offset;
    const columns: ColumnChunk[] = [];
    for (const writer of [...this.columns, ...this.edges]) {
      const { pages, chunk } = writer.finish(this.offset);
      columns.push(chunk);
      for (const page of pages) this.offset += page.length;
      yield* pages;
    }
    this.groups.push({
      columns,
      num_rows: BigInt(this.rows),
      total_byte_size: columns.reduce((sum, { meta_data }) => sum + (meta_data?.total_uncompressed_size ?? 0n), 0n),
      file_offset: BigInt(start),
      total_compressed_size: BigInt(this.offset - start),
    });
    this.rows = this.bytes = 0;
  }

  /** `systems` has the metadata of the coordinate system of each of `shapes`. */
  footer(systems: readonly { crs?: object | null; edges?: string }[]): Uint8Array {
    // Version 2.0 is built on Parquet's own types for geometry. Code 0 is their way to say that the system is not known.
    for (const [i, { field }] of this.hasM ? this.shapes.entries() : []) {
      const { crs, edges } = systems[i];
      const stated = crs === null ? "srid:0" : crs && JSON.stringify(crs);
      this.elements[field + 1].logical_type = { type: edges ? "GEOGRAPHY" : "GEOMETRY", crs: stated };
    }
    const names = this.shapes.map(({ field }) => this.schema.fields[field].name);
    const covering = { bbox: Object.fromEntries(EDGES.map((edge) => [edge, [this.covering, edge]])) };
    const columns = this.shapes.map((shape, i) => [
      names[i],
      { ...shapeMetadata(shape), ...systems[i], ...(i === 0 && { covering }) },
    ]);
    const geo = {
      version: this.hasM ? "2.0.0" : "1.1.0",
      primary_column: names[0],
      columns: Object.fromEntries(columns),
    };
    const writer = new ByteWriter();
    writeMetadata(writer, {
      version: 1,
      created_by: `geoshard version ${VERSION}`,
      schema: this.elements,
      num_rows: this.groups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: this.groups,
      key_value_metadata: names.length > 0 ? [{ key: "geo", value: JSON.stringify(geo) }] : undefined,
      metadata_length: 0,
    });
    writer.appendBytes(Buffer.from(MAGIC));
    return writer.getBytes();
  }
}
