/**
 * Turns SQL text into checked expressions, on the driver. Each string of a `lists` argument is either exactly a
 * column's name, whatever characters it has, or a comma-separated list.
 */
import { isDeepStrictEqual } from "node:util";
import type { Field } from "../columns/schema.js";
import { GeoshardError, usageError } from "../errors.js";
import { AGGREGATE_NAMES, aggregateType } from "./aggregates.js";
import { check, findField, type Scope, ungrouped } from "./check.js";
import { asBoolean, call, decimals, isInteger, literal, typeText } from "./coerce.js";
import { functionsFor } from "./functions.js";
import { parseExpression } from "./parse.js";
import type { CallSyntax, SortSyntax, Syntax } from "./syntax.js";
import { isName, keyword, shown, splitList, type Token, tokenize } from "./tokens.js";
import { type Aggregation, columnsOf, type Expression, type Named, type Ordering } from "./tree.js";

interface Item {
  readonly tokens: readonly Token[];
  readonly source: string;
}

interface Output {
  readonly expression: Expression;
  readonly alias?: string;
  /** The default name, and the one to take when that clashes. */
  readonly names: readonly string[];
}

/** After these, a last word is an operand or part of a type, and not an alias. */
const NO_ALIAS_AFTER = /^([-+*/%^=<>|:]+|and|or|not|is|like|ilike|between|from|when|then|else)$/;
const TWO_WORDS = ["double precision", "character varying", "time zone"];
const ALSO_SCALAR = ["st_collect", "st_makeline", "st_union"];

export async function bindPredicate(text: string, fields: readonly Field[]): Promise<Expression> {
  const item = { tokens: tokensOf(text, fields), source: text };
  const scope = await rowScope([item], fields, "cannot be in a filter. Aggregate first, then filter by its name");
  return asBoolean(check(await parseExpression(item.tokens, text), scope), `The filter ${shown(text)}`);
}

export async function bindColumns(
  lists: readonly string[],
  fields: readonly Field[],
  star: readonly Field[],
): Promise<Named[]> {
  const items = itemsOf(lists, fields);
  const scope = await rowScope(items, fields, "cannot be here. Put it in --agg, or in aggregate() in the SDK");
  const outputs: Output[] = [];
  for (const item of items) {
    const { syntax, alias } = await parseAliased(item);
    if (syntax.kind === "star" && alias === undefined) {
      outputs.push(...star.map((field) => ({ expression: columnOf(field), names: [field.name] })));
    } else outputs.push({ expression: check(syntax, scope), alias, names: [defaultName(syntax, fields)] });
  }
  return nameOutputs(outputs, []);
}

export async function bindOrder(lists: readonly string[], fields: readonly Field[]): Promise<Ordering[]> {
  const items = itemsOf(lists, fields);
  const scope = await rowScope(items, fields, 'cannot be a sort key. Order by its column name or alias: "count desc"');
  const orderings: Ordering[] = [];
  for (const { tokens, source } of items) {
    let end = tokens.length;
    const nulls = end > 2 && keyword(tokens[end - 2]) === "nulls" ? keyword(tokens[end - 1]) : "";
    if (nulls === "first" || nulls === "last") end -= 2;
    const direction = end > 1 ? keyword(tokens[end - 1]) : "";
    if (direction === "asc" || direction === "desc") end--;
    const key = await parseExpression(tokens.slice(0, end), source);
    if (key.kind === "number" || key.kind === "string") {
      throw usageError(`The sort key ${shown(key.text)} is a constant. Name a column, in "double quotes" if need be.`);
    }
    const descending = direction === "desc";
    orderings.push(ordering({ key, descending, nullsFirst: nulls ? nulls === "first" : descending }, scope));
  }
  return orderings;
}

/** `columns` are the listed results, without the keys, as expressions over the keys' and the aggregations' names. */
export async function bindAggregates(
  lists: readonly string[],
  fields: readonly Field[],
  keys: readonly Named[],
): Promise<{ aggregations: Aggregation[]; columns: Named[] }> {
  const items = itemsOf(lists, fields);
  const rows = await rowScope(items, fields, "cannot be inside another aggregate. Aggregate in two steps");
  const keyColumn = ({ name, expression }: Named): Expression => columnOf({ name, type: expression.type });
  const taken = new Set([...fields, ...keys].map(({ name }) => name));
  const inputs = fields.filter((field) => !keys.some((key) => key.name === field.name));
  const aggregations: Aggregation[] = [];

  const intercept = (syntax: Syntax): Expression | undefined => {
    if (isAggregate(syntax)) {
      const wanted = aggregation(syntax, rows);
      let found = aggregations.find((other) => isDeepStrictEqual(other, { ...wanted, name: other.name }));
      if (!found) {
        found = { ...wanted, name: claim(`#${aggregations.length}`, taken) };
        aggregations.push(found);
      }
      const result = columnOf(found);
      if (found.type === "double" && found.argument && isInteger(found.argument.type)) decimals.add(result);
      return result;
    }
    const name = syntax.kind === "name" && findField(syntax, [...keys, ...inputs]);
    const named = keys.find((key) => key === name);
    if (named) return keyColumn(named);
    const plain = syntax.kind === "name" ? check(syntax, rows) : keys.length > 0 && tryCheck(syntax, rows);
    if (!plain || columnsOf(plain).length === 0) return undefined;
    const key = keys.find(({ expression }) => isDeepStrictEqual(expression, plain));
    if (key) return keyColumn(key);
    if (plain.kind !== "column") return undefined;
    throw usageError(
      `The column ${shown(plain.name)} is not a group key. Group by it, or aggregate it, as with min().`,
    );
  };

  const outputs: Output[] = [];
  for (const item of items) {
    const { syntax, alias } = await parseAliased(item);
    const expression = check(syntax, { ...rows, intercept });
    const names = [defaultName(syntax, fields)];
    if (isAggregate(syntax) && syntax.args[0].kind === "name") {
      names.push(`${names[0]}_${defaultName(syntax.args[0], fields)}`);
    }
    outputs.push({ expression, alias, names });
  }
  const keyNames = keys.map(({ name }) => name);
  return { aggregations, columns: nameOutputs(outputs, keyNames) };
}

function tryCheck(syntax: Syntax, scope: Scope): Expression | undefined {
  try {
    return check(syntax, scope);
  } catch (error) {
    if (error instanceof GeoshardError) return undefined;
    throw error;
  }
}

function columnOf({ name, type }: Field): Expression {
  return { kind: "column", name, type };
}

function tokensOf(text: string, fields: readonly Field[]): Token[] {
  return fields.some(({ name }) => name === text) ? [{ kind: "quoted", text }] : tokenize(text);
}

function itemsOf(lists: readonly string[], fields: readonly Field[]): Item[] {
  return lists.flatMap((source) => splitList(tokensOf(source, fields)).map((tokens) => ({ tokens, source })));
}

function isAggregate(syntax: Syntax): syntax is CallSyntax {
  if (syntax.kind !== "call" || !AGGREGATE_NAMES.includes(syntax.name)) return false;
  return syntax.args.length === 1 || !ALSO_SCALAR.includes(syntax.name);
}

/** The scope of one row. `refusal` ends the sentence that an aggregate gets. */
async function rowScope(items: readonly Item[], fields: readonly Field[], refusal: string): Promise<Scope> {
  const called = items.flatMap(({ tokens }) =>
    tokens.filter((token, i) => token.kind === "word" && keyword(tokens[i + 1]) === "(").map(keyword),
  );
  const syntaxWords = /^(and|or|not|in|between|when|then|else|from|cast|filter|where|numeric|count|sum|avg|min|max)$/;
  return {
    fields,
    functions: await functionsFor(called.filter((name) => !syntaxWords.test(name))),
    intercept(syntax: Syntax): undefined {
      if (isAggregate(syntax)) throw usageError(`The aggregate ${syntax.name} ${refusal}.`);
    },
  };
}

async function parseAliased({ tokens, source }: Item): Promise<{ syntax: Syntax; alias?: string }> {
  const [before, last] = [keyword(tokens.at(-2)), keyword(tokens.at(-1))];
  let cut = 0;
  if (tokens.length > 1 && isName(tokens.at(-1))) {
    const closes = last === "end" && tokens.some((token) => keyword(token) === "case");
    const continues = NO_ALIAS_AFTER.test(before) || TWO_WORDS.includes(`${before} ${last}`);
    const reserved = /^(as|and|or|not|is|null|isnull|notnull|asc|desc|from)$/.test(last);
    if (before === "as" && tokens.length > 2) cut = 2;
    else if (!closes && !continues && !reserved && before !== "distinct") cut = 1;
  }
  const syntax = ungrouped(await parseExpression(tokens.slice(0, tokens.length - cut), source));
  return { syntax, alias: cut > 0 ? tokens[tokens.length - 1].text : undefined };
}

function defaultName(wrapped: Syntax, fields: readonly Field[]): string {
  const syntax = ungrouped(wrapped);
  if (syntax.kind === "name") return findField(syntax, fields)?.name ?? syntax.name;
  if (syntax.kind === "call" || (syntax.kind === "operator" && syntax.name === "case")) return syntax.name;
  if (syntax.kind !== "cast") return "?column?";
  const inner = defaultName(syntax.args[0], fields);
  return inner === "?column?" ? syntax.to.name : inner;
}

function claim(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let n = 2; taken.has(name); n++) name = `${wanted}_${n}`;
  taken.add(name);
  return name;
}

/** Aliases are kept, and default names give way to them. */
function nameOutputs(outputs: readonly Output[], reserved: readonly string[]): Named[] {
  const taken = new Set(reserved);
  for (const { alias } of outputs) {
    if (alias === undefined) continue;
    if (taken.has(alias)) throw usageError(`Two columns are named ${shown(alias)}. Give one another name with AS.`);
    taken.add(alias);
  }
  const defaults = outputs.filter(({ alias }) => alias === undefined).map(({ names }) => names[0]);
  return outputs.map(({ expression, alias, names: [short, long = short] }) => {
    const clashes = taken.has(short) || defaults.indexOf(short) !== defaults.lastIndexOf(short);
    return { name: alias ?? claim(clashes ? long : short, taken), expression };
  });
}

function ordering({ key, descending, nullsFirst }: SortSyntax, scope: Scope): Ordering {
  const expression = check(key, scope);
  if (expression.type === "opaque") throw usageError("An opaque value has no order. Sort by another column.");
  return { expression, descending, nullsFirst };
}

function aggregation({ name, args, distinct = false, orderBy = [], filter }: CallSyntax, rows: Scope): Aggregation {
  if (args.length !== 1)
    throw usageError(`${name} takes one argument, as in ${name}(${name === "count" ? "*" : "x"}).`);
  let argument = args[0].kind === "star" && name === "count" && !distinct ? null : check(args[0], rows);
  const type = aggregateType(name, argument?.type ?? null);
  if (!type) {
    const given = typeText(argument?.type ?? "null");
    throw usageError(`${name} cannot take ${given}. Use another column, or cast it, as in x::double.`);
  }
  if (filter) {
    const kept = argument ?? literal(true, "boolean");
    argument = call("case", kept.type, [asBoolean(check(filter, rows), "FILTER"), kept, literal(null, kept.type)]);
  }
  return { name, type, function: name, distinct, argument, orderBy: orderBy.map((key) => ordering(key, rows)) };
}
