/** The columns that hold both a dataset's rows and appended ones, with no value changed. */

import {
  type Crs,
  type Field,
  type FieldType,
  fieldsOf,
  GEOMETRY,
  isNumber,
  type Schema,
} from "../../core/columns/schema.js";
import { withProj } from "../../core/crs/proj.js";
import { sameCrs } from "../../core/crs/resolve.js";
import { GeoshardError } from "../../core/errors.js";
import { call, type Expression, literal } from "../../core/functions/expression.js";

/** Whether any of the old or of the new rows meets a condition on the column of that name. */
export type AnyRow = (side: "old" | "new", name: string, test: (column: Expression) => Expression) => Promise<boolean>;

const ALWAYS_EXACT = ["int32 int64", "int32 double", "float double", "date timestamp", "int32 string", "int64 string"];
/** Within these limits a cast to the type, and back from it, cannot fail. */
const LIMITS: Partial<Record<FieldType, number>> = { int32: 2 ** 31 - 1, int64: 2 ** 53 - 1, double: 2 ** 62 };

/** Whether rows of the one can be read as rows of the other. */
export function sameColumns(a: readonly Field[], b: readonly Field[]): boolean {
  return a.length === b.length && a.every((field, i) => field.name === b[i].name && sameType(field, b[i]));
}

function sameType({ type, children = [] }: Field, other: Field): boolean {
  if (type !== other.type) return false;
  const others = other.children ?? [];
  return type === "struct" ? sameColumns(children, others) : children.every((child, i) => sameType(child, others[i]));
}

async function checkCrs(name: string, old: Crs | null, added: Crs | null): Promise<void> {
  if (old?.name === added?.name && old?.definition === added?.definition) return;
  if (old && added && (await withProj(() => sameCrs(old, added)))) return;
  const system = (crs: Crs | null): string => (crs ? `the coordinate system ${crs.name}` : "no coordinate system");
  const advice = !old
    ? `Load "${name}" again with --crs and --replace.`
    : added
      ? `Convert them with --to-crs ${old.name}.`
      : "Declare theirs with --crs.";
  throw new GeoshardError(
    "bad-input",
    `"${name}" has ${system(old)}, and the new rows have ${system(added)}. ${advice}`,
  );
}

/** The dataset's own types are kept where the new values fit them. New columns come before a final geometry. */
export async function commonSchema(name: string, old: Schema, added: Schema, anyRow: AnyRow): Promise<Schema> {
  await checkCrs(name, old.crs, added.crs);
  const systems = new Map(fieldsOf(added).map((field) => [field.name, field]));
  for (const field of fieldsOf(old)) {
    const other = systems.get(field.name);
    if (field.type === "geometry" && other?.type === "geometry")
      await checkCrs(name, field.crs ?? null, other.crs ?? null);
  }
  const fields: Field[] = [];
  for (const field of old.fields) {
    const other = added.fields.find((one) => one.name === field.name);
    fields.push(other ? await commonField(name, field, other, anyRow) : field);
  }
  const gained = added.fields.filter((one) => !old.fields.some((field) => field.name === one.name));
  fields.splice(fields.at(-1)?.name === GEOMETRY ? -1 : fields.length, 0, ...gained);
  return { fields, crs: old.crs };
}

async function commonField(dataset: string, old: Field, added: Field, anyRow: AnyRow): Promise<Field> {
  if (added.type === "null" || sameType(old, added)) return old;
  if (old.type === "null") return added;
  const fits = async (side: "old" | "new", field: Field, type: FieldType): Promise<boolean> => {
    if (field.type === type || ALWAYS_EXACT.includes(`${field.type} ${type}`)) return true;
    const limit = LIMITS[type];
    return (
      limit !== undefined &&
      isNumber(field.type) &&
      !(await anyRow(side, field.name, (column) => changes(column, type, limit)))
    );
  };
  const numbers = isNumber(old.type) && isNumber(added.type);
  if (old.type !== added.type && (await fits("new", added, old.type))) return old;
  const type = widerType(old.type, added.type);
  if (type && (await fits("new", added, type)) && (await fits("old", old, type))) return { name: old.name, type };
  const types =
    old.type === added.type
      ? `is a ${old.type} of other parts in "${dataset}" than in the new rows`
      : `is ${old.type} in "${dataset}" and ${added.type} in the new rows${numbers ? ", and a value would be rounded" : ""}`;
  const advice = "Give the new rows the dataset's type, or load all the files again with --replace.";
  throw new GeoshardError("bad-input", `The column "${old.name}" ${types}. ${advice}`);
}

/** A column is never widened to text: one stray word would break every query that computes with it. */
function widerType(old: FieldType, added: FieldType): FieldType | undefined {
  if ((old === "int32" && added === "int64") || (old === "date" && added === "timestamp")) return added;
  return old !== "double" && isNumber(old) && isNumber(added) ? "double" : undefined;
}

/** True for a value that does not come back the same from the type. */
function changes(column: Expression, type: FieldType, limit: number): Expression {
  const size = column.type === "double" ? column : call("cast", "double", [column]);
  const beyond = (operator: string, value: number): Expression =>
    call(operator, "boolean", [size, literal(value, "double")]);
  const returned = call("cast", column.type, [call("cast", type, [column])]);
  return call("or", "boolean", [beyond(">", limit), beyond("<", -limit), call("<>", "boolean", [returned, column])]);
}
