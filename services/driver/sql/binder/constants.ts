/** Literals, parameters and written casts. */

import type { A_Const, Node, ParamRef, TypeName } from "libpg-query";
import { narrowInteger } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import { foldConstants } from "../../../core/functions/catalog/evaluate.js";
import { resolveCall } from "../../../core/functions/catalog/resolve.js";
import { type Expression, type Literal, literal } from "../../../core/functions/expression.js";
import { castTo, convert, numberLiteral, textLiteral } from "../../../core/functions/typing/coerce.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { fieldTypes } from "../../../core/rpc/wire.js";
import { counted } from "../../../core/words.js";
import { integerOf, stringsOf } from "../parse/tree.js";

/** By their bits in an interval's first modifier. */
const INTERVAL_FIELDS = new Map([
  [1 << 1, "month"],
  [1 << 2, "year"],
  [1 << 3, "day"],
  [1 << 10, "hour"],
  [1 << 11, "minute"],
  [1 << 12, "second"],
]);

export function bindConstant({ ival, fval, sval, boolval, bsval }: A_Const): Expression {
  if (ival) return literal(ival.ival ?? 0, "int32");
  if (sval) return textLiteral(sval.sval ?? "");
  if (boolval) return literal(boolval.boolval === true, "boolean");
  if (bsval) throw usageError("A bit string is not supported. Write bytes as '\\x01ff'::bytea.");
  if (!fval?.fval) return literal(null, "null");
  const digits = fval.fval.replaceAll("_", "");
  return numberLiteral(digits.replace(/^(-?)(0[xob].*)/i, (_, sign: string, rest: string) => sign + BigInt(rest)));
}

export function bindParameter({ number = 0 }: ParamRef, parameters: readonly wire.Parameter[]): Expression {
  const parameter = parameters[number - 1];
  if (!parameter) {
    const given = `${counted(parameters.length, "parameter")} ${parameters.length === 1 ? "was" : "were"} given`;
    throw usageError(`There is no value for $${number}: ${given}. Add one with --param, or in "params" in the SDK.`);
  }
  const value = parameterValue(parameter.value ?? {});
  if (parameter.type === "FIELD_TYPE_UNSPECIFIED") return value;
  const type = fieldTypes.decode(parameter.type);
  const isCount = (type === "date" && value.type === "int32") || (type === "timestamp" && value.type.startsWith("int"));
  return isCount ? literal(value.value, type) : convert({ ...value, untyped: false }, type);
}

function parameterValue({ boolean, integer, number, text, binary }: wire.Value): Literal {
  if (boolean !== undefined) return literal(boolean, "boolean");
  if (integer !== undefined) return numberLiteral(String(narrowInteger(BigInt(integer))));
  if (number !== undefined) return literal(number, "double");
  if (text !== undefined) return textLiteral(text);
  return binary === undefined ? literal(null, "null") : literal(binary, "bytes");
}

/** The last part of the name of a type or a function, which may be in one of PostgreSQL's own schemas. */
export function unqualifiedName(parts: readonly string[]): string {
  if (parts.length > 2 || (parts.length === 2 && parts[0] !== "pg_catalog" && parts[0] !== "public"))
    throw usageError(`There are no schemas. Write ${parts.at(-1)} without ${JSON.stringify(parts[0])} before it.`);
  return parts[parts.length - 1];
}

export function bindCast(value: Expression, { names, typmods = [], arrayBounds = [], setof }: TypeName): Expression {
  const name = unqualifiedName(stringsOf(names)).toLowerCase();
  if (setof) throw usageError("SETOF is not supported.");
  if (arrayBounds.length > 1) throw usageError("A cast to a list of lists is not supported.");
  if (name === "geometry" || name === "geography") return castToShape(value, name, typmods, arrayBounds.length > 0);
  if (/^box[23]d$/.test(name) && arrayBounds.length === 0) return castToBox(value);
  const modifiers = typmods.flatMap((modifier) => integerOf(modifier) ?? []);
  if (modifiers.length < typmods.length)
    throw usageError(`The type ${name} takes no names in parentheses. Leave out the parentheses.`);
  if (name !== "interval" || modifiers.length === 0) return castTo(value, name, modifiers, arrayBounds.length > 0);
  const unit = modifiers.length === 1 && arrayBounds.length === 0 && INTERVAL_FIELDS.get(modifiers[0]);
  const amount = value.kind === "literal" && value.untyped ? String(value.value) : "";
  if (unit && (unit === "second" ? /^\s*[-+]?\d*\.?\d+\s*$/ : /^\s*[-+]?\d+\s*$/).test(amount))
    return castTo(textLiteral(`${amount} ${unit}`), name);
  throw usageError(
    "After an interval, only one unit for a whole number is supported. Put the units in the text: interval '1 day 2 hours'.",
  );
}

/** A box is the geometry that PostGIS would make of it, with no heights. */
function castToBox(value: Expression): Expression {
  if (value.kind !== "literal" || !value.untyped) return resolveCall("st_envelope", [value]);
  const corners = /^\s*box(?:3d)?\s*\(([^,]*),([^,]*)\)\s*$/i.exec(String(value.value))?.slice(1) ?? [""];
  const [low, high = []] = corners.map((corner) => corner.trim().split(/\s+/).map(Number));
  if (low.length !== 2 || high.length !== 2 || [...low, ...high].some(Number.isNaN))
    throw usageError("Write a box as 'BOX(minX minY, maxX maxY)', with no heights.");
  return resolveCall(
    "st_makeenvelope",
    [...low, ...high].map((ordinate) => literal(ordinate, "double")),
  );
}

/** In `geometry(Point, 4326)` the SRID is that of a value with none. The kind of shape is not checked. */
function castToShape(value: Expression, name: string, typmods: readonly Node[], isArray: boolean): Expression {
  const srid = typmods[1] && integerOf(typmods[1]);
  if (!srid || isArray) return castTo(value, name, [], isArray);
  const geometry = castTo(value, "geometry");
  const placed = resolveCall("st_setsrid", [geometry, literal(srid, "int64")]);
  if (geometry.crs && geometry.crs.name !== placed.crs?.name)
    throw usageError(`The value is in ${geometry.crs.name}, not in SRID ${srid}. Convert it with ST_Transform.`);
  return castTo(geometry.crs ? geometry : placed, name);
}

/** `what` must be known before the query runs. */
export function constantOf(expression: Expression, what: string): Literal {
  const folded = foldConstants(expression);
  if (folded.kind === "literal") return folded;
  throw usageError(`${what} must be a constant or a parameter.`);
}

const times = new WeakMap<object, number>();

/** One time for all of a statement. */
export function timeOf(statement: object): Literal {
  const micros = times.get(statement) ?? Date.now() * 1000;
  times.set(statement, micros);
  return literal(micros, "timestamp");
}
