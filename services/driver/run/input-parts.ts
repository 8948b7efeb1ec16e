/** Makes one table of many files: the columns that their folders give, and one name for columns that are spelled alike. */
import { valueText } from "../../core/columns/text.js";
import { constantOf, type TablePart } from "../../core/formats/folders/table-part.js";
import { type GivenType, parseTypes } from "../../core/formats/text/column-types.js";
import { looseName } from "../../core/formats/text/names.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { encodeFields } from "../../core/rpc/wire.js";
import { parseTime } from "../../core/written/times.js";

export interface NamedFile {
  readonly name: string;
  /** Its `key=value` folders. */
  readonly partition?: string;
  readonly columns: readonly string[];
}

const NULLS = ["", "__HIVE_DEFAULT_PARTITION__", "NULL"];

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** A null is empty. */
export function folderValues(partition = ""): Map<string, string> {
  return new Map(
    partition.split("/").flatMap((folder) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return key ? [[unescaped(key), NULLS.includes(value) ? "" : unescaped(value)]] : [];
    }),
  );
}

function typeOf(texts: readonly string[]): GivenType {
  const all = (pattern: RegExp): boolean => texts.length > 0 && texts.every((text) => pattern.test(text));
  if (all(/^(0|-?[1-9]\d{0,17})$/)) return "int64";
  if (all(/^-?(0|[1-9]\d{0,8})(\.\d{1,6})?$/)) return "double";
  if (all(/^(true|false)$/)) return "boolean";
  return all(/^\d{4}-\d\d-\d\d$/) && texts.every((text) => parseTime(text)) ? "date" : "string";
}

/** A column that a file has itself is read from it, whatever its folder says. `types` is `--types`. */
export function partsOf(files: readonly NamedFile[], types: string): TablePart[] {
  const firstNames = new Map<string, string>();
  // Two such names in one file are two columns, and then no spelling of them can be told to be either.
  const doubled = new Set<string>();
  for (const { columns } of files) {
    const own = new Set<string>();
    for (const name of columns) {
      const key = looseName(name);
      (own.has(key) ? doubled : own).add(key);
      if (!firstNames.has(key) || name === "geometry") firstNames.set(key, name);
    }
  }
  const tableName = (name: string): string =>
    doubled.has(looseName(name)) ? name : (firstNames.get(looseName(name)) ?? name);
  const values = files.map(({ partition }) => folderValues(partition));
  const asked = new Map(Array.from(parseTypes(types), ([name, type]) => [looseName(name), type]));
  const keys = Array.from(new Set(values.flatMap((own) => [...own.keys()])), (key) => ({
    key,
    type: asked.get(looseName(key)) ?? typeOf(values.map((own) => own.get(key) ?? "").filter(Boolean)),
  }));
  return files.map(({ name: file, columns }, i) => ({
    file,
    renamed: new Map(
      columns
        .filter((name) => tableName(name) !== name && tableName(name) !== "geometry")
        .map((name) => [name, tableName(name)]),
    ),
    constants: new Map(
      keys
        .filter(({ key }) => !firstNames.has(looseName(key)))
        .map(({ key, type }) => [key, constantOf(file, key, type, values[i].get(key) ?? "")]),
    ),
  }));
}

export function encodePart({ constants, renamed }: TablePart): wire.TablePart | null {
  if (constants.size + renamed.size === 0) return null;
  return {
    constants: encodeFields(Array.from(constants, ([name, { type }]) => ({ name, type }))),
    texts: Array.from(constants.values(), ({ type, value }) => valueText(value, type)),
    ownNames: [...renamed.keys()],
    tableNames: [...renamed.values()],
  };
}
