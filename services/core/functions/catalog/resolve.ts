/** Gives a call its overload and its type, and casts its arguments. */
import { DAY } from "../../columns/calendar.js";
import { usageError } from "../../errors.js";
import { membersOf } from "../../rows/nested.js";
import { call, type Expression, literal } from "../expression.js";
import {
  asBoolean,
  asList,
  convert,
  DECIMAL,
  isDecimalMix,
  isOpen,
  isUntyped,
  roundedDecimal,
  settled,
  unify,
  withDecimal,
} from "../typing/coerce.js";
import { chooseOverload, takesGeography } from "../typing/overload.js";
import { asGeometry, transformed, type Warn } from "../typing/systems.js";
import { elementOf, isComparable, listType, typeText } from "../typing/types.js";
import { foldConstants } from "./evaluate.js";
import { unknownFunction, WHERE_LISTED } from "./families.js";
import { geographyName, SCALAR_FUNCTIONS } from "./functions.js";

export { asList, transformed };

const COMPARISONS = ["=", "<>", "<", "<=", ">", ">=", "is distinct from"];
const CONNECTIVES = ["and", "or", "not", "is true", "is false"];
const ARITHMETIC = ["+", "-", "*", "/", "%", "^"];
const KEEP_DECIMAL = [...ARITHMETIC, "abs", "mod", "power", "pow"];
/** These check a constant argument when their kernel is made, so that a wrong one is refused even with no rows. */
const CHECKED_EARLY = ["extract", "date_part", "date_trunc", "array_to_string"];
/** These mean the same for a geography as for a geometry. */
const READS_COORDINATES = /^(st_(as\w+|srid|crs|[xyzm]|npoints|isempty|geometrytype|geohash)|geometrytype|h3_\w+)$/;

export function resolveCall(name: string, args: readonly Expression[], warn?: Warn): Expression {
  if (name === "!=") return resolveCall("<>", args, warn);
  if (CONNECTIVES.includes(name))
    return overloaded(
      name,
      args.map((arg) => asBoolean(arg, name.toUpperCase())),
    );
  if (COMPARISONS.includes(name) && args.length === 2) return comparison(name, args, warn);
  if (ARITHMETIC.includes(name)) return keepDecimal(name, args, overloaded(name, operands(name, args)));
  switch (name) {
    case "in":
      return call(name, "boolean", comparable(args, "IN", warn));
    case "= any":
      return membership(args[0], args[1], warn);
    case "case":
      return choice(args, warn);
    case "coalesce":
    case "greatest":
    case "least":
    case "nullif":
      if (name === "nullif" ? args.length !== 2 : args.length === 0) {
        throw usageError(`${name} needs ${name === "nullif" ? "two arguments" : "at least one argument"}.`);
      }
      return overloaded(name, name === "coalesce" ? args : comparable(args, name, warn), warn);
    case "||":
      return joining(args, warn);
    case "array_cat":
      return overloaded(name, unify(args, name, warn));
    case "concat":
    case "concat_ws":
      if (args.length === 0) throw usageError(`${name} needs at least one argument.`);
      return overloaded(name, args.map(concatenated));
    case "field":
    case "subscript":
      return member(name, args);
    case "round":
      if (args.length === 1 && args[0].decimal) return roundedDecimal(args[0], 0);
      return withDecimal(overloaded(name, args), args.length === 2);
    case "st_geomfromtext":
    case "st_geomfromwkt":
    case "st_geomfromewkt":
    case "st_geomfromwkb":
    case "st_geomfromewkb":
      return reading(name, args);
    case "extract":
      return withDecimal(overloaded(name, args), true);
    default:
      return keepDecimal(name, args, overloaded(name, args, warn));
  }
}

function overloaded(name: string, given: readonly Expression[], warn?: Warn): Expression {
  const entry = SCALAR_FUNCTIONS.get(name);
  if (!entry) throw unknown(name);
  const { overload, args, result } = chooseOverload(
    entry,
    READS_COORDINATES.test(name) ? given.map(asGeometry) : given,
    warn,
  );
  if ("expand" in overload) return overload.expand(args);
  if (takesGeography(overload)) return call(geographyName(name), result, args);
  // Programs see a computed integer as a number while that is exact, whatever its column gave them.
  const resolved = call(name, { ...result, bigint: result.bigint && /^(field|subscript)$/.test(name) }, args);
  if (CHECKED_EARLY.includes(name) && "kernel" in overload) overload.kernel(resolved);
  return keepClock(args, resolved);
}

/** The SRID of a constant is known in time to be a part of its type. */
function reading(name: string, args: readonly Expression[]): Expression {
  const [value] = args;
  if (args.length === 1 && value.type === "geometry" && name.endsWith("wkb")) return asGeometry(value);
  const read = overloaded(name, args);
  const [given] = read.kind === "call" && args.length === 1 ? read.args : [];
  const hasSrid = given?.kind === "literal" && (given.type === "bytes" || /^\s*SRID=/i.test(String(given.value)));
  return hasSrid ? convert(given, "geometry") : read;
}

function unknown(name: string): Error {
  if (/^\W/.test(name)) return usageError(`The operator ${name} is not supported. ${WHERE_LISTED}`);
  return unknownFunction(name);
}

/** What is computed from a reading of a clock is one too. */
function keepClock(args: readonly Expression[], result: Expression): Expression {
  return result.type === "timestamp" && args.some(({ clock }) => clock) ? { ...result, clock: true } : result;
}

function keepDecimal(name: string, args: readonly Expression[], result: Expression): Expression {
  const isNumber = result.type === "double" || result.type === "int64";
  return withDecimal(result, isNumber && KEEP_DECIMAL.includes(name) && isDecimalMix(args));
}

/** Quoted text takes the type of the other side, unless that cannot be meant. */
function operands(name: string, args: readonly Expression[]): readonly Expression[] {
  // A sum of bigints is exact, but divides as the `numeric` that it stands for.
  if (name === "/" && args.every(({ type }) => type !== "interval") && isDecimalMix(args))
    return args.map((arg) => convert(arg, DECIMAL));
  const type = args.find((arg) => !isOpen(arg))?.type;
  const isOther =
    type === "interval" ? name === "*" || name === "/" : (type === "date" || type === "timestamp") && name === "+";
  return type && !isOther ? args.map((arg) => (isUntyped(arg) ? convert(arg, type) : arg)) : args;
}

function comparable(args: readonly Expression[], what: string, warn?: Warn): Expression[] {
  const alike = unify(args, what, warn);
  const { type } = alike[0];
  if (isComparable(type)) return alike;
  const advice =
    type === "opaque"
      ? "Such a column can only be selected or tested with IS NULL"
      : "Compare its parts, or cast it to text";
  throw usageError(`${what} cannot take ${typeText(type)}. ${advice}.`);
}

function comparison(name: string, args: readonly Expression[], warn?: Warn): Expression {
  const hasDate = args.some(({ type }) => type === "date");
  const sides = comparable(hasDate ? args.map(asDateIfMidnight) : args, `The operator ${name.toUpperCase()}`, warn);
  if (sides[0].type === "geometry" && /^[<>]=?$/.test(name)) {
    throw usageError(`The operator ${name} cannot take geometry. Compare ST_X, ST_Area or another number.`);
  }
  return call(name, "boolean", sides);
}

/** `day < date '1995-01-01' + interval '1 year'` then needs no cast of the column, and can use a file's statistics. */
function asDateIfMidnight(side: Expression): Expression {
  const folded = side.type === "timestamp" ? foldConstants(side) : side;
  const isMidnight =
    folded.kind === "literal" &&
    folded.type === "timestamp" &&
    typeof folded.value === "number" &&
    folded.value % DAY === 0;
  return isMidnight ? convert(folded, "date") : side;
}

/** A constant list makes an IN, which is a hash table. */
function membership(value: Expression, given: Expression, warn?: Warn): Expression {
  const list = isOpen(given) ? convert(given, listType(settled(value))) : asList(given);
  const [subject, element] = comparable([value, literal(null, elementOf(list))], "ANY", warn);
  const options = foldConstants(convert(list, listType(element)));
  const members = options.kind === "literal" ? membersOf(options.value, options) : [];
  if (members.length === 0) return call("= any", "boolean", [subject, options]);
  return call("in", "boolean", [subject, ...members.map((each) => literal(each, element))]);
}

function choice(args: readonly Expression[], warn?: Warn): Expression {
  const isResult = (i: number): boolean => i % 2 === 1 || i === args.length - 1;
  const results = unify(
    args.filter((_, i) => isResult(i)),
    "CASE",
    warn,
  );
  return call(
    "case",
    { ...results[0], bigint: false },
    args.map((arg, i) => (isResult(i) ? results[i >> 1] : asBoolean(arg, "WHEN"))),
  );
}

function joining(args: readonly Expression[], warn?: Warn): Expression {
  const isList = ({ type, shape }: Expression): boolean => (shape?.type ?? type) === "list";
  if (args.some(isList)) {
    const isWhole = (arg: Expression): boolean =>
      arg.type === "null" || (isUntyped(arg) && arg.kind === "literal" && /^\s*\{/.test(String(arg.value)));
    const element = elementOf(asList(args.find(isList) ?? args[0]));
    const lists = args.map((arg) => {
      if (isList(arg)) return asList(arg);
      return isWhole(arg) ? arg : overloaded("list", [isUntyped(arg) ? convert(arg, element) : arg]);
    });
    return resolveCall("array_cat", lists, warn);
  }
  const isText = args.some(({ type }) => type === "string" || type === "null");
  const areBytes =
    args.some(({ type }) => type === "bytes") && args.every((arg) => arg.type === "bytes" || isOpen(arg));
  return overloaded("||", isText ? args.map((arg) => convert(arg, areBytes ? "bytes" : "string")) : args);
}

/** PostgreSQL's `concat` writes a boolean as one letter. */
function concatenated(arg: Expression): Expression {
  const text = settled(convert(arg, "string"));
  return arg.type === "boolean" ? call("left", "string", [text, literal(1, "int64")]) : text;
}

function member(name: string, [given, key]: readonly Expression[]): Expression {
  if (given.type === "null") return given;
  // A member of JSON with no shape is text, until a member is taken of it in turn.
  const isChained =
    given.kind === "call" &&
    /^(field|subscript)$/.test(given.name) &&
    given.args[0].type === "json" &&
    !given.args[0].shape;
  const container: Expression = isChained ? { ...given, type: "json" } : given;
  const { type, children = [] } = container.shape ?? container;
  if (!["list", "map", "struct", "json"].includes(type) || (type === "list" && name === "field")) {
    throw usageError(`A value of type ${typeText(type)} has no ${name === "field" ? "fields" : "elements"}.`);
  }
  const isPosition = type === "list" || (type === "json" && key.type !== "string");
  const keyType = type === "map" ? children[0].type : isPosition ? "int64" : "string";
  return overloaded(keyType === "string" ? name : "subscript", [container, settled(convert(key, keyType))]);
}
