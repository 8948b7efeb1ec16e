import { isNested, isVariable } from "../../columns/schema.js";
import { sequence } from "../../columns/selection.js";
import type { ByteSource } from "../../io/byte-source.js";
import { check } from "../columnar/damage.js";
import { coveringNames, geoArrowColumn, geoColumns } from "../columnar/geo-metadata.js";
import { openTable } from "../columnar/reader.js";
import { cellsOf } from "../columnar/stored.js";
import type { Column, Table } from "../columnar/table.js";
import { holds } from "../columnar/types.js";
import type { OpenReader } from "../contract/format.js";
import { Remembered } from "../contract/remembered.js";
import { quoted } from "../text/window.js";
import { firstAbove, loadArray } from "./arrays.js";
import { type ArrowArray, Buffers, type Dictionaries } from "./buffers.js";
import { ArrowChunk } from "./chunk.js";
import { type Contents, type Message, readContents } from "./messages.js";
import { bytesOf, type Node, type RecordBatch, recordBatch } from "./record-batch.js";
import { type ArrowField, fieldsOf, keyValues, shapeOf } from "./schema.js";

/** How many values are looked at to see whether a column needs to be text. */
const SAMPLE_ROWS = 1024;

export const openArrow: OpenReader = (source, options) =>
  openTable(source, "Arrow", () => loadTable(source, options.ownNames ?? false), options);

const knownContents = new Remembered<Contents>();

function hasUnion({ storage, children }: ArrowField): boolean {
  return storage === "union" || children.some(hasUnion);
}

/** Interleaved coordinates name their ordinates in the item's name, which only matters where there are three. */
function dimensionsOf({ storage, width, children }: ArrowField): string | undefined {
  if (storage === "struct") return children.map(({ name }) => name).join("");
  if (storage !== "fixedList") return children[0] && dimensionsOf(children[0]);
  return width === 3 && children[0]?.name === "xym" ? "xym" : ["xy", "xyz", "xyzm"][width - 2];
}

/** The dictionaries in force for each batch. In a stream, a later one adds to an earlier one or replaces it. */
function dictionaryLoader(source: ByteSource, { dictionaries, isFile }: Contents): (batch: Message) => Dictionaries {
  const loaded = new Map<ArrowField, Map<Message, ArrowArray>>();
  const before =
    (batch: Message): Dictionaries =>
    async (field) => {
      const messages = dictionaries.filter(
        ({ header, start }) => header.signed(0, 8) === field.dictionary?.id && (isFile || start < batch.start),
      );
      const base = messages.findLastIndex(({ header }) => header.signed(2, 1) === 0);
      const parts = new Map<Message, ArrowArray>();
      for (const message of messages.slice(Math.max(base, 0))) {
        parts.set(message, loaded.get(field)?.get(message) ?? (await load(field, message)));
      }
      loaded.set(field, parts);
      return joined([...parts.values()]);
    };
  const load = async (field: ArrowField, message: Message): Promise<ArrowArray> => {
    const data = message.header.table(1);
    check(data, "a dictionary has no values");
    const { columns, codec } = recordBatch(message, data, [{ ...field, dictionary: undefined }]);
    const buffers = new Buffers(source, codec);
    await buffers.prepare(columns[0], [], before(message));
    return loadArray(columns[0], buffers);
  };
  return before;
}

function joined(parts: readonly ArrowArray[]): ArrowArray {
  if (parts.length === 1) return parts[0];
  const starts = [0];
  for (const { length } of parts) starts.push(starts[starts.length - 1] + length);
  return {
    length: starts[parts.length],
    at(i) {
      const part = firstAbove((k) => starts[k + 1], parts.length, i);
      return parts[part].at(i - starts[part]);
    },
  };
}

/** Makes the column at a path, which is a position among the schema's fields and then among those of each struct. */
function columnMaker(
  source: ByteSource,
  contents: Contents,
  fields: readonly ArrowField[],
): (path: number[]) => Column {
  const { batches } = contents;
  const dictionariesOf = dictionaryLoader(source, contents);
  const placed: RecordBatch[] = [];
  const batchAt = (group: number): RecordBatch => {
    placed[group] ??= recordBatch(batches[group], batches[group].header, fields);
    return placed[group];
  };
  const make = (path: number[]): Column => {
    const field = path.slice(1).reduce((struct, child) => struct.children[child], fields[path[0]]);
    const nodesOf = (group: number): Node[] => {
      const nodes = [batchAt(group).columns[path[0]]];
      for (const child of path.slice(1)) nodes.push(nodes[nodes.length - 1].children[child]);
      return nodes;
    };
    const bytes = (group: number): number => bytesOf(nodesOf(group)[path.length - 1]);
    const shape = shapeOf(field);
    const isStruct = field.storage === "struct" && !field.dictionary;
    return {
      name: field.name,
      type: field.type,
      shape: isNested(shape.type) && field.type.type === "json" ? shape : undefined,
      fields: isStruct ? field.children.map((_, child) => make([...path, child])) : undefined,
      bytes,
      open: (group) => new ArrowChunk(source, batchAt(group).codec, nodesOf(group), dictionariesOf(batches[group])),
      statistics: ({ type }) =>
        batches.map((_, group) => {
          // These keep nulls elsewhere than in their bitmaps.
          const isCounted = !field.dictionary && field.storage !== "runs" && field.storage !== "null";
          const isFull = isCounted && nodesOf(group).every(({ nulls }) => nulls === 0);
          return { bytes: isVariable(type) ? bytes(group) : 0, ...(isFull && { nulls: 0 }) };
        }),
    };
  };
  return make;
}

/** Whether the first values of a group fit the column's usual type. */
async function headFits(column: Column, group: number, rows: number): Promise<boolean> {
  const chunk = column.open(group);
  await chunk.prepare(0, rows);
  const { values, slots } = chunk.page(0);
  const cellAt = cellsOf(values);
  return (slots ?? sequence(0, chunk.borders[1]))
    .subarray(0, rows)
    .every((slot) => slot < 0 || holds(column.type, cellAt(slot)));
}

async function loadTable(source: ByteSource, ownNames: boolean): Promise<Table> {
  const contents = await knownContents.get(source, () => readContents(source));
  const { schema, batches } = contents;
  const all = fieldsOf(schema);
  const geo = geoColumns(keyValues(schema, 2).get("geo")).columns;
  const hidden = ownNames ? new Set() : coveringNames(geo);
  const isLeftOut = (field: ArrowField): boolean => hasUnion(field) && !geoArrowColumn(field.metadata);
  const groups = batches.map(({ header }) => {
    const rows = header.signed(0, 8);
    check(rows >= 0 && rows < 2 ** 31, "a batch has an impossible number of rows");
    // A count of rows opens no column, so it is checked here.
    check((header.longs(1, 16)[0] ?? 0) === rows, "a batch and its columns differ in length");
    // A buffer that is packed or far away is read whole, however few of its rows are wanted.
    return { rows, canCut: !header.table(3) && source.readInto !== undefined, pages: rows >>> 3 };
  });
  const columnAt = columnMaker(source, contents, all);

  const first = groups.findIndex(({ rows }) => rows > 0);
  const columns: Column[] = [];
  for (const [index, field] of all.entries()) {
    if (hidden.has(field.name) || isLeftOut(field)) continue;
    const column = columnAt([index]);
    const { asText } = column.type;
    const isText = asText && first >= 0 && !(await headFits(column, first, Math.min(groups[first].rows, SAMPLE_ROWS)));
    const stated = geo.get(field.name);
    const own = geoArrowColumn(field.metadata);
    const declared = own?.crs
      ? { ...own, primary: stated?.primary ?? false }
      : stated
        ? { ...stated, encoding: own?.encoding ?? stated.encoding }
        : own;
    columns.push({ ...column, type: isText ? asText : column.type, declared, dimensions: dimensionsOf(field) });
  }
  const warnings = all
    .filter(isLeftOut)
    .map(({ name }) => `${source.name}: the union column ${quoted(name)} is left out. Save it as text.`);
  if (!contents.isClosed) warnings.push(`${source.name} has no end-of-stream marker, so it may be cut short.`);
  return {
    details: { format: "arrow", layout: contents.isFile ? "file" : "stream", batches: String(batches.length) },
    warnings,
    columns,
    groups,
  };
}
