/** Resolves names, chooses overloads and inserts casts. */

import { type Field, type FieldType, narrowInteger } from "../columns/schema.js";
import { usageError } from "../errors.js";
import { nearestName } from "../words.js";
import { parseInterval } from "./calendar.js";
import {
  asBoolean,
  call,
  convert,
  decimals,
  distanceTo,
  isInteger,
  isOpen,
  literal,
  typesText,
  typeText,
  unify,
  untyped,
} from "./coerce.js";
import type { ScalarFunction } from "./function.js";
import { GROUP } from "./skeleton.js";
import { type CallSyntax, operator, type Syntax, type TypeName } from "./syntax.js";
import { MAX_DEPTH, shown } from "./tokens.js";
import type { Expression } from "./tree.js";

export interface Scope {
  readonly fields: readonly Field[];
  readonly functions: readonly ScalarFunction[];
  /** Sees each node first, and may give its meaning. Aggregates and group keys come in here. */
  readonly intercept: (syntax: Syntax) => Expression | undefined;
}

const TYPE_NAMES: readonly (readonly [FieldType, ...string[]])[] = [
  ["boolean", "bool"],
  ["int32", "int", "integer", "int4"],
  ["int64", "bigint", "int8"],
  ["double", "double precision", "float", "float8", "numeric", "decimal"],
  ["float", "real", "float4"],
  ["string", "text", "varchar", "character varying"],
  ["bytes", "bytea"],
  ["date"],
  ["timestamp", "timestamptz", "timestamp with time zone", "timestamp without time zone"],
  ["geometry"],
];
const VARIADIC = ["coalesce", "greatest", "least", "nullif", "concat", "concat_ws"];
const COMPARISONS = ["=", "<>", "<", "<=", ">", ">="];
const KEEP_DECIMAL = ["+", "-", "*", "/", "%", "^", "abs", "mod", "power", "coalesce", "greatest", "least", "nullif"];
const NEGATED = /^(is )?not (?=.)/;
/** BETWEEN and a simple CASE repeat an operand, so nesting them doubles the work at each level. */
const MAX_NODES = 500_000;

export function findField<T extends { readonly name: string }>(
  { name, quoted }: { name: string; quoted: boolean },
  fields: readonly T[],
): T | undefined {
  const exact = fields.find((field) => field.name === name);
  if (exact || quoted) return exact;
  const alike = fields.filter((field) => field.name.toLowerCase() === name.toLowerCase());
  if (alike.length < 2) return alike[0];
  const names = alike.map((field) => shown(field.name)).join(" or ");
  throw usageError(`The column ${shown(name)} could be ${names}. Write it in its exact case.`);
}

export function ungrouped(syntax: Syntax): Syntax {
  const inner = syntax.kind === "operator" && syntax.name === GROUP && syntax.args.length === 1;
  return inner ? ungrouped(syntax.args[0]) : syntax;
}

export function check(root: Syntax, scope: Scope): Expression {
  let depth = 0;
  let nodes = 0;
  const visit = (wrapped: Syntax): Expression => {
    if (++depth > MAX_DEPTH || ++nodes > MAX_NODES) {
      throw usageError(`An expression is too large or nested more than ${MAX_DEPTH} deep. Compute it in steps.`);
    }
    const syntax = ungrouped(wrapped);
    const expression = scope.intercept(syntax) ?? meaning(syntax);
    depth--;
    return expression;
  };
  const meaning = (syntax: Syntax): Expression => {
    switch (syntax.kind) {
      case "name":
        return column(syntax, scope.fields);
      case "number":
        return number(syntax.text);
      case "string":
        return marked(untyped, literal(syntax.text, "string"));
      case "constant":
        return literal(syntax.value, syntax.value === null ? "null" : "boolean");
      case "star":
        throw usageError("A * stands only for all columns or in count(*). Name a column here.");
      case "cast":
        return cast(visit(syntax.args[0]), syntax.to);
      case "call":
        return functionCall(syntax);
      case "operator":
        return operation(syntax.name, syntax.args);
    }
  };

  const operation = (name: string, operands: readonly Syntax[]): Expression => {
    if (NEGATED.test(name)) return call("not", "boolean", [operation(name.replace(NEGATED, "$1"), operands)]);
    const [a, b, c] = operands;
    if (name === GROUP) throw usageError("A list in parentheses belongs after IN. Elsewhere they hold one value.");
    if (name === "between") return operation("and", [operator(">=", a, b), operator("<=", a, c)]);
    if (name === "in") {
      if (b.kind !== "operator" || b.name !== GROUP || b.args.length === 0) {
        throw usageError("IN needs a list in parentheses, such as (1, 2).");
      }
      return call(name, "boolean", unify([a, ...b.args].map(visit), "IN"));
    }
    if (name === "-" && !b && a.kind === "number") return number(`-${a.text}`);
    if ((name === "+" || name === "-") && b) {
      const [time, span] = name === "+" && intervalText(a) !== undefined ? [b, a] : [a, b];
      const text = intervalText(span);
      if (text !== undefined) {
        const parts = parseInterval(text).map((part) => literal(name === "-" ? 0 - part : part, "int64"));
        return overload("+ interval", [visit(time), ...parts], scope.functions);
      }
    }
    return applyOperator(name, operands.map(visit), scope.functions);
  };

  const functionCall = ({ name, args: operands, distinct, orderBy, filter }: CallSyntax): Expression => {
    if (!VARIADIC.includes(name) && !scope.functions.some((candidate) => candidate.name === name)) {
      const known = [...VARIADIC, "count", "sum", "avg", "min", "max", ...scope.functions.map((f) => f.name)];
      const near = nearestName(
        name,
        known.filter((candidate) => /^\w+$/.test(candidate)),
      );
      const hint = near ? `Did you mean ${near}?` : "The functions are listed in docs/expressions.md.";
      throw usageError(`There is no function ${shown(name)}. ${hint}`);
    }
    if (distinct || orderBy || filter) {
      throw usageError(`${name} is not an aggregate here, so it takes no DISTINCT, ORDER BY or FILTER.`);
    }
    if ((name === "extract" || name === "date_part") && operands.length === 2) {
      const [unit, span] = operands.map(ungrouped);
      if (unit.kind === "string" && /^epoch$/i.test(unit.text) && span.kind === "operator" && span.name === "-") {
        const ends = span.args.some((end) => intervalText(end) !== undefined) ? [] : span.args.map(visit);
        if (ends.length === 2 && ends.some(({ type }) => type === "timestamp")) {
          return overload("- in seconds", ends, scope.functions);
        }
      }
    }
    return applyFunction(name, operands.map(visit), scope.functions);
  };
  return visit(root);
}

function marked(set: WeakSet<Expression>, expression: Expression): Expression {
  set.add(expression);
  return expression;
}

function intervalText(wrapped: Syntax): string | undefined {
  const syntax = ungrouped(wrapped);
  if (syntax.kind !== "cast" || syntax.to.name !== "interval") return undefined;
  return syntax.args[0].kind === "string" ? syntax.args[0].text : undefined;
}

function column(syntax: { name: string; quoted: boolean }, fields: readonly Field[]): Expression {
  const field = findField(syntax, fields);
  if (field) return { kind: "column", name: field.name, type: field.type };
  const names = fields.map(({ name }) => name);
  const near = nearestName(syntax.name, names);
  const listed = `${names.slice(0, 12).map(shown).join(", ") || "none"}${names.length > 12 ? " and more" : ""}`;
  const hint = near === undefined ? `The columns are ${listed}.` : `Did you mean ${shown(near)}?`;
  const quotes = syntax.quoted && near === undefined ? " Text goes in 'single quotes'." : "";
  throw usageError(`There is no column ${shown(syntax.name)}. ${hint}${quotes}`);
}

function number(text: string): Expression {
  if (/^-?\d{1,40}$/.test(text)) {
    const value = BigInt(text);
    if (BigInt.asIntN(32, value) === value) return literal(Number(value), "int32");
    if (BigInt.asIntN(64, value) === value) return literal(narrowInteger(value), "int64");
  }
  if (!Number.isFinite(Number(text))) throw usageError(`The number ${shown(text)} is too large for a double.`);
  return marked(decimals, literal(Number(text) + 0, "double"));
}

function cast(value: Expression, { name, modifiers }: TypeName): Expression {
  if (name === "interval") throw usageError("An interval can only be added to or taken from a date or a timestamp.");
  const type = TYPE_NAMES.find((names) => names.includes(name))?.[0];
  if (!type) {
    const near = nearestName(name, TYPE_NAMES.flat());
    const hint = near ? `Did you mean ${near}?` : "Use integer, bigint, double, text, boolean, date or timestamp.";
    throw usageError(`There is no type ${shown(name)}. ${hint}`);
  }
  if (name === "numeric" || name === "decimal") {
    const double = convert(value, "double");
    const cut = value.type === "double" && !decimals.has(value) ? call("as numeric", type, [double]) : { ...double };
    return marked(
      decimals,
      modifiers.length > 0 ? call("round", type, [cut, literal(modifiers[1] ?? 0, "int64")]) : cut,
    );
  }
  if (modifiers.length > 0) {
    if (type !== "string") throw usageError(`The type ${name} takes no size. Leave out the parentheses.`);
    return call("left", type, [convert(value, type), literal(modifiers[0], "int64")]);
  }
  // A copy is neither untyped nor decimal.
  return { ...convert(decimals.has(value) && isInteger(type) ? roundDecimal(value) : value, type) };
}

function roundDecimal(value: Expression): Expression {
  return marked(decimals, call("round", "double", [value, literal(0, "int64")]));
}

function keepDecimal(name: string, args: readonly Expression[], result: Expression): Expression {
  const exact = args.every((arg) => decimals.has(arg) || isInteger(arg.type) || isOpen(arg));
  const kept = KEEP_DECIMAL.includes(name) && exact && args.some((arg) => decimals.has(arg));
  return kept || name === "extract" || (name === "round" && args.length === 2) ? marked(decimals, result) : result;
}

function applyOperator(name: string, args: Expression[], functions: readonly ScalarFunction[]): Expression {
  const label = name.toUpperCase();
  if (["and", "or", "not", "is true", "is false"].includes(name)) {
    const conditions = args.map((arg) => asBoolean(arg, label));
    return call(name, "boolean", conditions);
  }
  if (name === "is null") return call(name, "boolean", args);
  if (COMPARISONS.includes(name) || name === "is distinct from") {
    const sides = unify(args, `The operator ${label}`);
    if (sides[0].type === "geometry" && !["=", "<>", "is distinct from"].includes(name)) {
      throw usageError(`The operator ${name} cannot take geometry. Compare ST_X, ST_Area or another number.`);
    }
    return call(name, "boolean", sides);
  }
  if (name === "case") {
    const isResult = (i: number): boolean => i % 2 === 1 || i === args.length - 1;
    const written = args.filter((_, i) => isResult(i));
    const results = unify(written, label);
    const parts = args.map((arg, i) => (isResult(i) ? results[i >> 1] : asBoolean(arg, "WHEN")));
    return keepDecimal("coalesce", written, call(name, results[0].type, parts));
  }
  if (name === "||" && args.some((arg) => arg.type === "string" || arg.type === "null")) {
    const texts = args.map((arg) => convert(arg, "string"));
    return call(name, "string", texts);
  }
  if (name === "-" && args.length === 2 && args.some(({ type }) => type === "timestamp")) {
    throw usageError(
      `The operator - cannot take ${typesText(args)}. Write extract(epoch from a - b) for seconds, or a - interval '1 day'.`,
    );
  }
  const typed = args.find((arg) => !isOpen(arg));
  const alike = typed && !name.endsWith("like") && (typed.type !== "date" || name === "-");
  const sides = args.map((arg) => (alike && untyped.has(arg) ? convert(arg, typed.type) : arg));
  return keepDecimal(name, args, overload(name, sides, functions));
}

function applyFunction(name: string, args: Expression[], functions: readonly ScalarFunction[]): Expression {
  if (name === "round" && args.length === 1 && decimals.has(args[0])) return roundDecimal(args[0]);
  if (!VARIADIC.includes(name)) return keepDecimal(name, args, overload(name, args, functions));
  if (name === "nullif" ? args.length !== 2 : args.length === 0) {
    throw usageError(`${name} needs ${name === "nullif" ? "two arguments" : "at least one argument"}.`);
  }
  if (name.startsWith("concat")) {
    const texts = args.map((arg) => {
      const text = convert(arg, "string");
      return arg.type === "boolean" ? call("left", "string", [text, literal(1, "int64")]) : text;
    });
    return call("concat_ws", "string", name === "concat" ? [literal("", "string"), ...texts] : texts);
  }
  const alike = unify(args, name);
  return keepDecimal(name, args, call(name, alike[0].type, alike));
}

function overload(name: string, args: readonly Expression[], functions: readonly ScalarFunction[]): Expression {
  const named = functions.filter((candidate) => candidate.name === name);
  let best: ScalarFunction | undefined;
  let least = Infinity;
  for (const candidate of named) {
    if (candidate.parameters.length !== args.length) continue;
    const distance = args.reduce((sum, arg, i) => sum + distanceTo(arg, candidate.parameters[i]), 0);
    if (distance < least) [best, least] = [candidate, distance];
  }
  if (best) {
    const { result, parameters } = best;
    const converted = args.map((arg, i) => convert(arg, parameters[i]));
    // A unit is tried once here, so that a wrong one is a usage error even when there are no rows.
    if (["extract", "date_part", "date_trunc"].includes(name) && converted[0].kind === "literal") {
      if (converted[0].value !== null) Reflect.apply(best.create([]), undefined, [converted[0].value, 0]);
    }
    return call(name, result, converted);
  }
  const hint = args.some(({ type }) => type === "string")
    ? "Cast text first, as in x::double or x::timestamp."
    : "Use other values, or cast them as in x::integer or x::text.";
  if (name === "+ interval") throw usageError(`An interval cannot be added to ${typeText(args[0].type)}. ${hint}`);
  if (/^\W/.test(name)) throw usageError(`The operator ${name.split(" ")[0]} cannot take ${typesText(args)}. ${hint}`);
  const forms = named.map(({ parameters }) => `(${parameters.map(typeText).join(", ")})`).join(" or ");
  throw usageError(`${name} takes ${forms}, not (${typesText(args, ", ")}). ${hint}`);
}
