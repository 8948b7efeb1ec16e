/** The fields of Arrow's Schema.fbs. */
import type { Field } from "../../columns/schema.js";
import { check } from "../columnar/damage.js";
import {
  type ColumnType,
  decimal,
  duration,
  interval,
  JSON_TEXT,
  memberField,
  spanOf,
  TEXT,
  timeOfDay,
  timestamp,
  UUID,
  unsigned,
} from "../columnar/types.js";
import { MAX_JSON_DEPTH } from "../contract/limits.js";
import type { FlatTable } from "../records/flat-table.js";

/** How an array lies in its buffers. */
export type Storage =
  | "null"
  | "bits"
  | "integers"
  | "floats"
  | "fixed"
  | "spans"
  | "views"
  | "list"
  | "listView"
  | "fixedList"
  | "map"
  | "struct"
  | "runs"
  | "union";

interface Stored {
  readonly storage: Storage;
  /** The bytes of a value or an offset, the items of a fixed list, or the buffers of a union. */
  readonly width: number;
  readonly type: ColumnType;
}

export interface ArrowField extends Stored {
  readonly name: string;
  readonly children: readonly ArrowField[];
  readonly metadata: ReadonlyMap<string, string>;
  /** Where this is set, a batch holds indexes, and the rest of the field describes the dictionary. */
  readonly dictionary?: { readonly id: number; readonly width: number; readonly signed: boolean };
}

export function keyValues(table: FlatTable, field: number): Map<string, string> {
  return new Map(Array.from(table.tables(field), (pair) => [pair.text(0), pair.text(1)]));
}

export function fieldsOf(schema: FlatTable): ArrowField[] {
  check(schema.signed(0, 2) === 0, "it is big-endian");
  // Tables can be shared, so a few bytes could describe a vast tree.
  let room = schema.bytes.length / 4;
  const read = (field: FlatTable, depth: number): ArrowField => {
    check(depth < MAX_JSON_DEPTH && room-- > 0, "its schema is nested too deeply");
    const metadata = keyValues(field, 6);
    const stored = storedAs(field.signed(2, 1), field.table(3));
    const extension = metadata.get("ARROW:extension:name");
    // An interval that we wrote reads back as one.
    const plain = (metadata.get("geoshard:type") === "interval" && stored.type.inSql) || stored.type;
    const type = extension === "arrow.json" ? JSON_TEXT : extension === "arrow.uuid" ? UUID : plain;
    const encoding = field.table(4) ?? undefined;
    const index = encoding?.table(1);
    const dictionary = encoding && {
      id: encoding.signed(0, 8),
      width: (index?.signed(0, 4) ?? 32) / 8,
      signed: index?.signed(1, 1) !== 0,
    };
    const children = Array.from(field.tables(5), (child) => read(child, depth + 1));
    const own = { name: field.text(0), ...stored, type, children, metadata, dictionary };
    if (stored.storage !== "runs") return own;
    check(children.length === 2, "a column of runs has no values");
    return { ...own, type: children[1].type };
  };
  return Array.from(schema.tables(1), (field) => read(field, 0));
}

/** By the unit: months, or days and milliseconds, or months, days and nanoseconds. */
function intervalOf(unit: number): ColumnType {
  return interval([0, 3, 9][unit], (cell) => {
    const { view, start } = spanOf(cell);
    const first = view.getInt32(start, true);
    if (unit === 0) return [first, 0, 0];
    const second = view.getInt32(start + 4, true);
    return unit === 1 ? [0, first, second] : [first, second, view.getBigInt64(start + 8, true)];
  });
}

/** The type of the cells that a nested field gives. */
export function shapeOf(field: ArrowField): Field {
  const { name, storage, children } = field;
  if (storage === "runs") return { ...shapeOf(children[1]), name };
  if (storage === "struct") return { name, type: "struct", children: children.map(shapeOf) };
  if (storage === "map" && children[0]?.children.length === 2) {
    return { name, type: "map", children: children[0].children.map(shapeOf) };
  }
  const isList = storage === "list" || storage === "listView" || storage === "fixedList";
  if (isList && children.length === 1) return { name, type: "list", children: children.map(shapeOf) };
  return memberField(name, field.type);
}

/** `code` is the member of the union `Type`. */
function storedAs(code: number, table: FlatTable | null): Stored {
  const int = (field: number, width: number, fallback = 0): number => table?.signed(field, width, fallback) ?? fallback;
  const unit = (fallback: number, most: number): number => {
    const value = int(0, 2, fallback);
    check(value >= 0 && value <= most, "a column has no known unit");
    return value;
  };
  const as = (storage: Storage, width: number, type: ColumnType = { type: "json" }): Stored => {
    check(width >= 0, "a column has a negative width");
    return { storage, width, type };
  };
  const bytes: ColumnType = { type: "bytes" };
  const types: Record<number, () => Stored> = {
    1: () => as("null", 0, { type: "null" }),
    2: () => {
      const bits = int(0, 4);
      check([8, 16, 32, 64].includes(bits), `an integer has ${bits} bits`);
      return as("integers", bits / 8, int(1, 1) ? { type: bits > 32 ? "int64" : "int32" } : unsigned(bits));
    },
    3: () => as("floats", 2 << unit(0, 2), { type: unit(0, 2) === 2 ? "double" : "float" }),
    4: () => as("spans", 4, bytes),
    5: () => as("spans", 4, TEXT),
    6: () => as("bits", 0, { type: "boolean" }),
    7: () => as("integers", int(2, 4, 128) / 8, decimal(int(0, 4), int(1, 4))),
    8: () =>
      unit(1, 1) === 0
        ? as("integers", 4, { type: "date" })
        : as("integers", 8, { type: "date", convert: (millis) => Math.floor(Number(millis) / 86_400_000) }),
    9: () => as("integers", int(1, 4, 32) / 8, timeOfDay(unit(1, 3) * 3)),
    10: () => as("integers", 8, timestamp(unit(0, 3) * 3)),
    11: () => as("fixed", 4 << unit(0, 2), intervalOf(unit(0, 2))),
    12: () => as("list", 4),
    13: () => as("struct", 0),
    14: () => as("union", 1 + unit(0, 1)),
    15: () => as("fixed", int(0, 4), bytes),
    16: () => as("fixedList", int(0, 4)),
    17: () => as("map", 4),
    18: () => as("integers", 8, duration(unit(1, 3) * 3)),
    19: () => as("spans", 8, bytes),
    20: () => as("spans", 8, TEXT),
    21: () => as("list", 8),
    22: () => as("runs", 0),
    23: () => as("views", 16, bytes),
    24: () => as("views", 16, TEXT),
    25: () => as("listView", 4),
    26: () => as("listView", 8),
  };
  check(code in types, `a column has the unknown type ${code}`);
  return types[code]();
}
