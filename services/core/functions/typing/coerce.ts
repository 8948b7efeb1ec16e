/** The rules by which an expression takes another type. */
import { type FieldType, LON_LAT, narrowInteger, type Typed, typeOf } from "../../columns/schema.js";
import { crsOfSrid } from "../../crs/names.js";
import { resolveCrs } from "../../crs/resolve.js";
import { messageOf, usageError } from "../../errors.js";
import { shown } from "../../words.js";
import { call, type Expression, type Literal, literal } from "../expression.js";
import { castFunction, readGeometry, readWkb } from "./casts.js";
import { asGeography, asGeometry, inOneSystem, systemAmong, transformed, type Warn } from "./systems.js";
import { elementOf, isInteger, jsonMemberType, listType, typeNamed, typesText, typeText } from "./types.js";

export { typeText };

export const DECIMAL: Typed = { type: "double", decimal: true };

const WIDER: Partial<Record<FieldType, readonly FieldType[]>> = {
  int32: ["int64", "double"],
  int64: ["double"],
  float: ["double"],
  date: ["timestamp"],
};

export function numberLiteral(text: string): Literal {
  if (/^-?\d{1,40}$/.test(text)) {
    const value = BigInt(text);
    if (BigInt.asIntN(32, value) === value) return literal(Number(value), "int32");
    if (BigInt.asIntN(64, value) === value) return literal(narrowInteger(value), "int64");
  }
  if (!Number.isFinite(Number(text))) throw usageError(`The number ${shown(text)} is too large for a double.`);
  return literal(Number(text) + 0, DECIMAL);
}

/** Quoted text, which takes the type that its place needs. */
export function textLiteral(text: string): Literal {
  return { ...literal(text, "string"), untyped: true };
}

export function isUntyped(expression: Expression): boolean {
  return expression.kind === "literal" && expression.untyped === true;
}

/** Whether it fits any type. */
export function isOpen(expression: Expression): boolean {
  return expression.type === "null" || isUntyped(expression);
}

/** Where nothing asks for another type, quoted text is text. */
export function settled(expression: Expression): Expression {
  return expression.kind === "literal" && expression.untyped ? literal(expression.value, "string") : expression;
}

/** Whether the doubles or bigints that these make stand for `numeric`: one does, and none is a true float. */
export function isDecimalMix(args: readonly Expression[]): boolean {
  return args.some((arg) => arg.decimal) && args.every((arg) => arg.decimal || isInteger(arg.type) || isOpen(arg));
}

/** The mark only steers the choice of functions, so it needs no cast. */
export function withDecimal<T extends Expression>(expression: T, decimal: boolean): T {
  if (Boolean(expression.decimal) === decimal) return expression;
  const marked = { ...expression, decimal: true as boolean | undefined };
  if (!decimal) delete marked.decimal;
  return marked;
}

function widening(from: FieldType, to: FieldType): number {
  return from === to ? 0 : (WIDER[from]?.indexOf(to) ?? -1) + 1 || Infinity;
}

/** How far the expression is from the type without a written cast, or Infinity. */
export function distanceTo(expression: Expression, type: FieldType): number {
  if (expression.type === type) return 0;
  if (isOpen(expression)) return type === "string" ? 0 : type === "double" || type === "timestamp" ? 1 : 2;
  if (expression.type === "json" && type === "list") return (expression.shape?.type ?? type) === type ? 1 : Infinity;
  return widening(expression.type, type);
}

/** A list, or the JSON of one, as a list. JSON that has no shape gives a list of text. */
export function asList(expression: Expression): Expression {
  if (expression.type === "list") return expression;
  if (distanceTo(expression, "list") === Infinity) {
    throw usageError(`A list is needed, not ${typeText(expression.shape ?? expression)}. Write one as ARRAY[1, 2].`);
  }
  const { shape } = expression;
  return convert(expression, listType(shape ? jsonMemberType(elementOf(shape)) : { type: "string" }));
}

/** Any cast that exists. A geometry with no system takes that of `type`, and one with another is transformed. */
export function convert(expression: Expression, type: Typed | FieldType): Expression {
  if (type === expression.type) return expression;
  if (type === "list") return asList(expression);
  const to = typeof type === "string" ? { type } : typeOf(type);
  if (expression.type === "null") return literal(null, to);
  if (to.geography && !expression.geography) return convert(toGeography(expression), to);
  if (expression.type === "geometry" && expression.crs && to.crs) return transformed(expression, to.crs);
  if (expression.type === to.type && !differs(expression, to))
    return withDecimal(settled(expression), Boolean(to.decimal));
  if (expression.dates && expression.type === "string" && (to.type === "date" || to.type === "timestamp"))
    return call(`as ${to.type}`, to, [expression, literal(expression.dates.order ?? "", "string")]);
  const cast = castFunction(expression, to);
  if (!cast) {
    const hint = expression.type === "geometry" ? "Use ST_AsText for its text." : "Use a value of another type.";
    throw usageError(`There is no cast from ${typeText(expression)} to ${typeText(to)}. ${hint}`);
  }
  if (expression.kind !== "literal") return call("cast", to, [expression]);
  try {
    if (expression.value === null) return literal(null, to);
    if (to.type === "geometry" && expression.type !== "geometry") return convert(geometryLiteral(expression), to);
    return literal(cast(expression.value), to);
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

function differs(from: Typed, to: Typed): boolean {
  const parameters = ({ children, shape }: Typed): string => JSON.stringify([children, shape]);
  return (Boolean(to.crs) && !from.crs) || parameters(from) !== parameters(to);
}

/** A constant's SRID is known in time to be a part of its type. */
function geometryLiteral({ value }: Literal): Literal {
  const { wkb, srid } = value instanceof Uint8Array ? readWkb(value) : readGeometry(String(value));
  return literal(wkb, { type: "geometry", crs: srid === 0 ? null : resolveCrs(crsOfSrid(srid)) });
}

export function toGeography(value: Expression): Expression {
  const isRead = value.type !== "geometry" && value.kind !== "literal";
  return asGeography(convert(value, isRead ? { type: "geometry", crs: LON_LAT } : "geometry"));
}

/** A written cast. `modifiers` are the numbers in parentheses after the type's name. */
export function castTo(
  value: Expression,
  name: string,
  modifiers: readonly number[] = [],
  isArray = false,
): Expression {
  const type = typeNamed(name);
  const isNumeric = name === "numeric" || name === "decimal";
  if (isArray) {
    if (modifiers.length > 0) throw usageError(`A list of ${name} takes no size. Leave out the parentheses.`);
    return convert(value, listType(isNumeric ? DECIMAL : { type }));
  }
  if (isNumeric) return castToNumeric(value, modifiers);
  if (modifiers.length > 0) {
    if (type !== "string") throw usageError(`The type ${name} takes no size. Leave out the parentheses.`);
    return call("left", type, [settled(convert(value, type)), literal(modifiers[0], "int64")]);
  }
  if (type === "geometry") return name === "geography" ? toGeography(value) : asGeometry(convert(value, type));
  if (type === "timestamp") return { ...settled(convert(value, type)), clock: /^timestamp( without.*)?$/.test(name) };
  const isRounded = value.type === "double" && value.decimal && isInteger(type);
  return withDecimal(settled(convert(isRounded ? roundedDecimal(value, 0) : value, type)), false);
}

function castToNumeric(value: Expression, modifiers: readonly number[]): Expression {
  const isTrueDouble = value.type === "double" && !value.decimal;
  const cut = isTrueDouble ? call("as numeric", DECIMAL, [value]) : convert(value, DECIMAL);
  return modifiers.length > 0 ? roundedDecimal(cut, modifiers[1] ?? 0) : cut;
}

/** Halves go away from zero. */
export function roundedDecimal(value: Expression, digits: number): Expression {
  return call("round", DECIMAL, [convert(value, "double"), literal(digits, "int64")]);
}

/** The type that all of these widen to, if there is one. */
function commonType(all: readonly Typed[]): Typed | undefined {
  const typed = all.filter(({ type }) => type !== "null");
  const [first] = typed;
  if (!first) return { type: "null" };
  const candidates = [first.type, ...(WIDER[first.type] ?? [])];
  const type = candidates.find((to) => typed.every((each) => widening(each.type, to) < Infinity));
  if (type === "list") {
    const element = commonType(typed.map(elementOf));
    return element && listType(element);
  }
  if (type === "struct" || type === "map")
    return typed.some((each) => differs(each, first)) ? undefined : typeOf(first);
  if (type === "json") return typed.some((each) => differs(each, first)) ? { type } : typeOf(first);
  if (type === "geometry") return { type, crs: systemAmong(typed), geography: typed.some((each) => each.geography) };
  if (type === "timestamp") return { type, clock: typed.every((each) => each.clock || each.type === "date") };
  const decimal = typed.some((each) => each.decimal) && typed.every((each) => each.decimal || isInteger(each.type));
  return type && { type, decimal };
}

/** Gives the expressions one type, which may be any. `what` names the construct that needs it. */
export function unify(args: readonly Expression[], what: string, warn?: Warn): Expression[] {
  const hasList = args.some(({ type }) => type === "list");
  const isGlobal = args.some(({ geography }) => geography);
  const alike = isGlobal ? args.map((arg) => (arg.type === "geometry" ? toGeography(arg) : arg)) : args;
  const given = inOneSystem(alike, what, warn).map((arg) => (hasList && arg.type === "json" ? asList(arg) : arg));
  const typed = given.filter((arg) => !isOpen(arg));
  const type: Typed | undefined = typed.length === 0 && given.some(isUntyped) ? { type: "string" } : commonType(typed);
  if (type) return given.map((arg) => convert(arg, type));
  const kinds = [...new Map(typed.map((arg) => [arg.type, arg])).values()];
  const mixed = kinds.length > 1 ? typesText(kinds) : `${typeText(kinds[0])}s of different types`;
  throw usageError(`${what} cannot mix ${mixed}. Cast one of them, as in x::double or x::text.`);
}

export function asBoolean(expression: Expression, what: string): Expression {
  if (distanceTo(expression, "boolean") < Infinity) return convert(expression, "boolean");
  throw usageError(`${what} needs a boolean, not ${typeText(expression)}. Write a comparison, such as x > 0.`);
}
