/** Cuts a split into slices of rows, and finds the reader of each wanted column for each. */
import { BATCH_ROWS } from "../../columns/batch.js";
import { constantVector } from "../../columns/build.js";
import { statisticsKey } from "../../columns/statistics.js";
import type { Split, WantedColumn } from "../contract/format.js";
import { columnsOf, isOfNumbers } from "../geometry-columns/layout.js";
import { type ColumnReader, PagedReader } from "./column-reader.js";
import { geometryDecoder, measureGeometries, wkbDecoder } from "./decode-geometry.js";
import { valueDecoder, widening } from "./decode-values.js";
import type { Decoder, Measurer } from "./decoded.js";
import type { Output, TableLayout } from "./layout.js";
import type { Slice } from "./lazy-column.js";
import { pageAt } from "./page-runs.js";
import { coordinateDecoder, PointReader, WrittenPointReader } from "./point-reader.js";
import type { Column, Group } from "./table.js";

/** A page with more than this is several batches. */
const MOST_ROWS = BATCH_ROWS * 2;
const MOST_BYTES = 16 << 20;

/** Pages with less than both of these are joined into one batch, although their values then have to be copied. */
const LEAST_ROWS = BATCH_ROWS / 4;
const LEAST_BYTES = 256 << 10;

const AXES = ["x", "y", "z"] as const;

interface Wanted {
  open(group: number): ColumnReader;
  bytes(group: number): number;
}

export class Scanner {
  private readonly outputs: ReadonlyMap<string, Output>;
  /** Kept between splits, since the next one often starts in the same group and page. */
  private readonly known = new Map<string, Wanted>();

  constructor(
    private readonly file: string,
    private readonly groups: readonly Group[],
    private readonly layout: TableLayout,
  ) {
    this.outputs = new Map(layout.outputs.map((output) => [output.field.name, output]));
  }

  /** A slice ends where a page of the largest column does, so that its vector can be a view of that page. */
  async *slices(split: Split, columns: readonly WantedColumn[]): AsyncGenerator<[Slice, ColumnReader[]]> {
    const wanted = columns.map((column) => this.wanted(column));
    for (let group = 0, before = 0; group < this.groups.length; before += this.groups[group++].rows) {
      const { rows } = this.groups[group];
      const start = Math.max(0, split.start - before);
      const end = Math.min(rows, split.end - before);
      if (start >= end) continue;
      const readers = wanted.map((column) => column.open(group));
      await Promise.all(readers.map((reader) => reader.prepare(start, end)));
      const sizes = wanted.map((column) => column.bytes(group));
      const largest = sizes.reduce((most, size) => Math.max(most, size), 0);
      const borders = largest > 0 ? readers[sizes.indexOf(largest)].borders : [0, end];
      const rowBytes = largest / rows;
      const least = Math.ceil(Math.min(LEAST_ROWS, LEAST_BYTES / rowBytes));
      const most = Math.ceil(Math.min(MOST_ROWS, MOST_BYTES / rowBytes));
      for (let from = start, to = start; from < end; from = to) {
        const next = pageAt(borders, from) + 1;
        const isTail = from > borders[next - 1];
        const border = borders[isTail ? next : pageAt(borders, Math.min(from + least, end) - 1) + 1];
        const left = Math.min(border, end) - from;
        to = from + Math.ceil(left / Math.ceil(left / most));
        yield [{ before, from, to }, readers];
      }
    }
  }

  private wanted(column: WantedColumn): Wanted {
    const key = `${column.type} ${statisticsKey(column.name, column.path)}`;
    const wanted = this.known.get(key) ?? this.find(column);
    this.known.set(key, wanted);
    return wanted;
  }

  private find({ name, type, path }: WantedColumn): Wanted {
    const output = this.outputs.get(name);
    const { columns } = this.layout;
    const where = `${this.file}, column "${name}"`;
    if (output?.place.kind === "pair" && !isOfNumbers(output.place)) {
      const layout = { ...output.place, names: columns.map((column) => column.name), crs: this.layout.crs };
      const parts = columnsOf(layout).map(
        (at) => [at, paged(columns[at], valueDecoder(columns[at].name, columns[at].type))] as const,
      );
      const open = (group: number): ColumnReader =>
        new WrittenPointReader(layout, new Map(parts.map(([at, part]) => [at, part.open(group)])));
      return { open, bytes: parts[0][1].bytes };
    }
    if (output?.place.kind === "pair" && path.length === 0) {
      const sources = columnsOf(output.place).map((column) => columns[column]);
      const parts = sources.map((column, i) => paged(column, coordinateDecoder(column, AXES[i])));
      const names = sources.map((column) => column.name);
      const isLonLat = this.layout.crs?.geographic ?? false;
      const open = (group: number): ColumnReader =>
        new PointReader(
          parts.map((part) => part.open(group)),
          names,
          isLonLat,
        );
      return { open, bytes: parts[0].bytes };
    }
    const column = path.reduce<Column | undefined>(
      (struct, step) => struct?.fields?.findLast((field) => field.name === step),
      output?.place.kind === "cell" ? columns[output.place.column] : undefined,
    );
    if (!output || !column) return absent(type);
    const measure = type === "geometry" && column.type.type === "bytes" ? measureGeometries : undefined;
    if (output.field.type === "geometry" && path.length === 0) {
      return paged(column, widening(geometryDecoder(column, output.expectedCrs), "geometry", type, where), measure);
    }
    if (measure) return paged(column, wkbDecoder(column), measure);
    return paged(column, widening(valueDecoder([name, ...path].join("."), column.type), column.type.type, type, where));
  }
}

function paged(column: Column, decode: Decoder, measure?: Measurer): Wanted {
  const dictionaries = new WeakMap();
  let last: { group: number; reader: ColumnReader } | undefined;
  return {
    bytes: column.bytes,
    open(group) {
      if (last?.group !== group)
        last = { group, reader: new PagedReader(column.open(group), decode, dictionaries, measure) };
      return last.reader;
    },
  };
}

function absent(type: WantedColumn["type"]): Wanted {
  const reader: ColumnReader = {
    borders: [],
    prepare: async () => {},
    read: (from, to, rows) => ({ vector: constantVector(type, null, rows?.length ?? to - from), faults: new Map() }),
  };
  return { open: () => reader, bytes: () => 0 };
}
