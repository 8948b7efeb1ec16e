/** One schema for all the files of a table. */

import {
  type Crs,
  type Field,
  fieldsOf,
  GEOMETRY,
  mainGeometry,
  type Schema,
  sameFields,
} from "../../core/columns/schema.js";
import type { Statistics } from "../../core/columns/statistics.js";
import { withProj } from "../../core/crs/proj.js";
import { parseCrs, resolveCrs, sameCrs } from "../../core/crs/resolve.js";
import { GeoshardError } from "../../core/errors.js";
import { mergeFields } from "../../core/formats/contract/widen.js";
import type { OpenedFile } from "./inputs.js";

/** Fields that already agree keep their order. */
export function widest(a: readonly Field[], b: readonly Field[]): readonly Field[] {
  return sameFields(a, b) ? a : mergeFields(a, b);
}

/** The advice for files with no geometry. Beside files that have one, their rows would silently match nothing. */
export function missingGeometry(files: readonly OpenedFile[]): string | undefined {
  const advice = files.find(({ reader }) => reader.noGeometry)?.reader.noGeometry;
  if (advice && files.some(({ reader }) => !reader.noGeometry)) throw new GeoshardError("bad-input", advice);
  return advice;
}

/** Gives the widened fields what the files agree on: the system of each geometry, shapes and decimals. */
export async function inputSchema(
  files: readonly OpenedFile[],
  widened: readonly Field[],
  declared: string,
): Promise<Schema> {
  const byFile = files.map(({ file, schema }) => ({
    file: file.name,
    // Rows with no geometry may still have a system, for one that a function will make of them.
    spare: mainGeometry(schema.fields) < 0 ? schema.crs : null,
    fields: new Map(fieldsOf(schema).map((field) => [field.name, field])),
  }));
  const systemOf = (name: string): Promise<Crs | null> =>
    withProj(() =>
      agreedCrs(
        byFile.flatMap(({ file, fields, spare }) => {
          const crs = fields.get(name)?.crs ?? (name === GEOMETRY ? spare : null);
          return crs ? [{ file, crs }] : [];
        }),
      ),
    );
  const main = widened[mainGeometry(widened)]?.name ?? GEOMETRY;
  const crs = declared ? await withProj(() => parseCrs(declared)) : await systemOf(main);
  const fields: Field[] = [];
  for (const field of widened) {
    const { name, type } = field;
    const { shape: _shape, decimal: _decimal, crs: _crs, ...bare } = field;
    const own = byFile.flatMap(({ fields }) => fields.get(name) ?? []).filter((one) => one.type !== "null");
    const shape = type === "json" ? own[0]?.shape : undefined;
    const isShaped = shape && own.every((one) => JSON.stringify(one.shape) === JSON.stringify(shape));
    const isDecimal = type === "double" && own.some((one) => one.decimal) && own.every(isExact);
    const isApart = type === "geometry" && name !== main && files.some((file) => !sharesSystem(file, name, main));
    fields.push({
      ...bare,
      ...(isShaped && { shape }),
      ...(isDecimal && { decimal: true }),
      ...(isApart && { crs: await systemOf(name) }),
    });
  }
  return { fields, crs };
}

function isExact({ type, decimal }: Field): boolean {
  return decimal === true || type === "int32" || type === "int64";
}

/** Whether the file lacks the column, or has it in the system of the table's main geometry. */
function sharesSystem({ schema: { fields } }: OpenedFile, name: string, main: string): boolean {
  const field = fields.find((one) => one.name === name);
  return !field || (field.crs === undefined && fields[mainGeometry(fields)]?.name === main);
}

function agreedCrs(stated: readonly { file: string; crs: Crs }[]): Crs | null {
  const [first, ...rest] = stated.map(({ file, crs }) => ({ file, crs: resolveCrs(crs) }));
  const odd = rest.find(({ crs }) => !sameCrs(crs, first.crs));
  if (!odd) return first?.crs ?? null;
  const systems = `${first.file} is in ${first.crs.name} and ${odd.file} is in ${odd.crs.name}`;
  throw new GeoshardError("bad-input", `${systems}. The files of one dataset must share a coordinate system.`);
}

/** Restates what a file says of a split for the table's fields. Bounds do not survive a change of type. */
export function statisticsUnder(
  all: readonly Field[],
  own: readonly Field[],
): (statistics: ReadonlyMap<string, Statistics>, rows: number) => ReadonlyMap<string, Statistics> {
  const types = new Map(own.map(({ name, type }) => [name, type]));
  const missing = all.filter(({ name }) => !types.has(name));
  const changed = all.filter(({ name, type }) => (types.get(name) ?? type) !== type);
  const shapeless = all.filter(({ type, shape }) => type === "json" && !shape);
  if (missing.length + changed.length + shapeless.length === 0) return (statistics) => statistics;
  return (statistics, rows) => {
    const kept = new Map([...statistics].filter(([key]) => !shapeless.some(({ name }) => key.startsWith(`${name}\0`))));
    for (const { name } of missing) kept.set(name, { bytes: 0, nulls: rows });
    for (const { name } of changed) {
      const { min: _min, max: _max, ...rest } = statistics.get(name) ?? { bytes: 0 };
      kept.set(name, rest);
    }
    return kept;
  };
}

/** Typed files under their own names keep their order. Otherwise `geometry` is last where files differ. */
export function fieldsOfAll(files: readonly OpenedFile[]): readonly Field[] {
  const fields = files.map(({ schema }) => schema.fields).reduce(widest);
  if (!files.every(({ options, reader }) => options.ownNames && reader.knownSplits)) return fields;
  const byName = new Map(fields.map((field) => [field.name, field]));
  const names = new Set(files.flatMap(({ schema }) => schema.fields.map(({ name }) => name)));
  return [...names].flatMap((name) => byName.get(name) ?? []);
}

export function nameOfAll(files: readonly OpenedFile[]): string {
  return files.length === 1 ? files[0].file.name : `${files[0].file.name} and ${files.length - 1} more`;
}
