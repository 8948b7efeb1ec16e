/** The methods that take fragments of SQL. */
import type { Column } from "../../../core/columns/schema.js";
import { usageError } from "../../../core/errors.js";
import { conjunctsOf, type Expression, reference, type SortKey } from "../../../core/functions/expression.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { shown } from "../../../core/words.js";
import { expandStar } from "../binder/columns.js";
import type { Clause } from "../binder/context.js";
import { Deferred } from "../binder/deferred.js";
import { bindBoolean, bindExpression, sortKeyOf } from "../binder/expression.js";
import { grouped } from "../binder/grouping.js";
import { outputName } from "../binder/output-names.js";
import { claim, findNamed } from "../context/names.js";
import { filtered, type Named, named, projected, type Relation, type Rows, sorted } from "../context/relation.js";
import { scopeOf } from "../context/scope.js";
import type { Sources } from "../context/sources.js";
import { parseFragment } from "../parse/fragment.js";
import { SqlText } from "../parse/text.js";
import { bodyOf, isStar } from "../parse/tree.js";
import { entriesOf, entryOf, parseAliased, parseSortKey } from "./entries.js";

interface Output {
  readonly expression: Expression;
  readonly alias?: string;
  /** The default name, and the one to take when that clashes. */
  readonly names: readonly string[];
}

const NOT_IN_A_LIST = "cannot be here. Put it in --agg, or in aggregate() in the SDK";

function allColumns({ columns, hidden = [] }: Relation): Column[] {
  return [...columns, ...hidden];
}

/** Each fragment puts in its own text. */
function clauseOver(columns: readonly Column[], sources: Sources, name: string, noAggregates?: string): Clause {
  return { text: new SqlText([], []), sources, scope: scopeOf(columns), deferred: new Deferred(), name, noAggregates };
}

function provided(rows: Rows, values: readonly { readonly expression: Expression }[], { deferred }: Clause): Rows {
  return deferred.provide(
    rows,
    values.map(({ expression }) => expression),
  );
}

async function bindCondition(source: string, clause: Clause, what: string): Promise<Expression> {
  const { node, text } = await parseFragment(entryOf(source, clause.scope).tokens, source);
  return bindBoolean(node, { ...clause, text }, `${what} ${shown(source)}`);
}

export async function bindFilter(source: string, input: Relation, sources: Sources): Promise<Relation> {
  const refusal = 'cannot be in a filter. To keep some groups, use --having, or "having" in the SDK';
  const clause = clauseOver(allColumns(input), sources, "a filter", refusal);
  const expression = await bindCondition(source, clause, "The filter");
  return { ...input, plan: filtered(provided(input, [{ expression }], clause).plan, conjunctsOf(expression)) };
}

export async function bindProject(lists: readonly string[], input: Relation, sources: Sources): Promise<Relation> {
  if (lists.length === 0) throw usageError("Select at least one column.");
  const clause = clauseOver(allColumns(input), sources, "a list of columns", NOT_IN_A_LIST);
  const outputs = nameOutputs(await bindOutputs(lists, clause, input.columns), []);
  const dropped = allColumns(input).filter(({ name }) => !outputs.some((output) => output.name === name));
  return { ...projected(provided(input, outputs, clause), outputs, dropped), dropped };
}

/** As in SQL, a key may name a column that the select before it dropped. */
export async function bindSort(lists: readonly string[], input: Relation, sources: Sources): Promise<Relation> {
  const columns = [...allColumns(input), ...(input.dropped ?? [])];
  const clause = clauseOver(
    columns,
    sources,
    "a sort key",
    'cannot be a sort key. Order by its column name or alias: "count desc"',
  );
  const keys: SortKey[] = [];
  for (const entry of entriesOf(lists, clause.scope)) {
    const { node, text, direction } = await parseSortKey(entry);
    keys.push(sortKeyOf(await bindExpression(node, { ...clause, text }), direction));
  }
  if (keys.every(({ expression }) => expression.kind === "column")) return sorted(input, keys);
  const computed = projected(
    provided(input, keys, clause),
    keys.map(({ expression }) => ({ name: "key", expression })),
    columns,
  );
  return sorted(
    { ...input, plan: computed.plan },
    keys.map((key, i) => ({ ...key, expression: reference(computed.columns[i]) })),
  );
}

export async function bindAggregate(
  { groupBy, aggregates, having }: wire.Aggregate,
  input: Relation,
  sources: Sources,
): Promise<Relation> {
  const ofRows = clauseOver(allColumns(input), sources, "a list of columns", NOT_IN_A_LIST);
  const keys = nameOutputs(await bindOutputs(groupBy, ofRows, input.columns), []);
  // Outside an aggregate, a key's name comes before a column's.
  const ofGroups = (outputs: readonly Named[]): Clause => ({
    ...ofRows,
    noAggregates: undefined,
    alias: (name, column) => {
      const isExactColumn = column && ofRows.scope.columns.some((each) => each.name === name.text);
      return findNamed({ ...name, quoted: name.quoted || isExactColumn === true }, outputs, "column")?.expression;
    },
  });
  const listed = await bindOutputs(aggregates.length > 0 ? aggregates : ["count(*)"], ofGroups(keys));
  const outputs = [
    ...keys,
    ...nameOutputs(
      listed,
      keys.map(({ name }) => name),
    ),
  ];
  const condition = having ? await bindCondition(having, ofGroups(outputs), "The condition") : undefined;
  const { rows, rewrite } = grouped(input, [keys], ofRows);
  const conditions = condition ? conjunctsOf(rewrite(condition)) : [];
  const values = outputs.map(({ name, expression }) => ({ name, expression: rewrite(expression) }));
  const groups = provided(rows, [...conditions.map((expression) => ({ expression })), ...values], ofRows);
  return projected({ ...groups, plan: filtered(groups.plan, conditions) }, values);
}

/** `star` is what a `*` stands for, where it may be used. */
async function bindOutputs(lists: readonly string[], around: Clause, star?: readonly Column[]): Promise<Output[]> {
  const outputs: Output[] = [];
  for (const entry of entriesOf(lists, around.scope)) {
    const { node, text, alias } = await parseAliased(entry);
    const clause = { ...around, text };
    if ("ColumnRef" in node && isStar(node) && star && alias === undefined) {
      const columns = node.ColumnRef.fields?.length === 1 ? star.map(named) : expandStar(node.ColumnRef, clause);
      outputs.push(...columns.map(({ name, expression }) => ({ expression, names: [name] })));
      continue;
    }
    const expression = await bindExpression(node, clause);
    const names = [outputName(node, clause)];
    const operand = bodyOf(node, "FuncCall")?.args?.[0];
    const isAggregate = expression.kind === "column" && clause.deferred.afterGrouping(expression);
    if (isAggregate && operand && "ColumnRef" in operand) names.push(`${names[0]}_${outputName(operand, clause)}`);
    outputs.push({ expression, alias, names });
  }
  return outputs;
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
