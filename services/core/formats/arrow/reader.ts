import type { ByteSource } from "../../io/byte-source.js";
import { check } from "../columnar/damage.js";
import { coveringNames, geoArrowColumn, geoColumns } from "../columnar/geo-metadata.js";
import { openTable } from "../columnar/reader.js";
import type { Column, Cursor, Table } from "../columnar/table.js";
import { holds } from "../columnar/types.js";
import type { OpenReader } from "../format.js";
import { quoted } from "../text-window.js";
import { type ArrowArray, type Dictionaries, firstAbove, RecordBatch } from "./arrays.js";
import { type Contents, type Message, readContents } from "./messages.js";
import { type ArrowField, fieldsOf, keyValues } from "./schema.js";

/** How many values are looked at to see whether a column needs to be text. */
const SAMPLE_ROWS = 1024;

export const openArrow: OpenReader = (source, options) =>
  openTable(source.name, "Arrow", () => loadTable(source), options);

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
        ({ header, start }) => header.integer(0, 8) === field.dictionary?.id && (isFile || start < batch.start),
      );
      const base = messages.findLastIndex(({ header }) => header.integer(2, 1) === 0);
      const parts = new Map<Message, ArrowArray>();
      for (const message of messages.slice(Math.max(base, 0))) {
        const data = message.header.table(1);
        check(data, "a dictionary has no values");
        const values = [{ ...field, dictionary: undefined }];
        const known = loaded.get(field)?.get(message);
        parts.set(message, known ?? (await new RecordBatch(source, message, data, values).column(0, before(message))));
      }
      loaded.set(field, parts);
      return joined([...parts.values()]);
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

async function loadTable(source: ByteSource): Promise<Table> {
  const contents = await readContents(source);
  const { schema, batches } = contents;
  const all = fieldsOf(schema);
  const geo = geoColumns(keyValues(schema, 2).get("geo")).columns;
  const hidden = coveringNames(geo);
  const isLeftOut = (field: ArrowField): boolean => hasUnion(field) && !geoArrowColumn(field.metadata);
  const fields = all.filter((field) => !hidden.has(field.name) && !isLeftOut(field));
  const groups = batches.map(({ header, start, end }) => ({ rows: header.integer(0, 8), bytes: end - start }));
  check(
    groups.every(({ rows }) => rows >= 0 && rows < 2 ** 31),
    "a batch has an impossible number of rows",
  );
  // A count of rows opens no column, so it is checked here.
  const agrees = ({ header }: Message): boolean => (header.longs(1, 16)[0] ?? 0) === header.integer(0, 8);
  check(batches.every(agrees), "a batch and its columns differ in length");
  const dictionariesOf = dictionaryLoader(source, contents);

  let current: { group: number; batch: RecordBatch } | undefined;
  const open = async (group: number, column: number): Promise<Cursor> => {
    const message = batches[group];
    if (current?.group !== group) current = { group, batch: new RecordBatch(source, message, message.header, all) };
    const { at } = await current.batch.column(all.indexOf(fields[column]), dictionariesOf(message));
    let row = 0;
    return () => at(row++);
  };

  const first = groups.findIndex(({ rows }) => rows > 0);
  const columns: Column[] = [];
  for (const [index, field] of fields.entries()) {
    let { type } = field;
    if (type.asText && first >= 0) {
      const cells = Array.from({ length: Math.min(groups[first].rows, SAMPLE_ROWS) }, await open(first, index));
      if (!cells.every((cell) => holds(field.type, cell))) type = type.asText;
    }
    const stated = geo.get(field.name);
    const own = geoArrowColumn(field.metadata);
    const declared = own?.crs
      ? { ...own, primary: stated?.primary ?? false }
      : stated
        ? { ...stated, encoding: own?.encoding ?? stated.encoding }
        : own;
    columns.push({ name: field.name, ...type, declared, dimensions: dimensionsOf(field) });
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
    open,
    head: async (group, column) => ({ rows: groups[group].rows, next: await open(group, column) }),
  };
}
