/** Runs a checked expression a vector at a time. No text is ever run as code. */

import { Batch, compose } from "../../columns/batch.js";
import { TooLarge, vectorOf, withHeapLimit } from "../../columns/build.js";
import { asBooleans } from "../../columns/layouts.js";
import type { Column, Value } from "../../columns/schema.js";
import { sequence, trueRows } from "../../columns/selection.js";
import type { Vector } from "../../columns/vector.js";
import { GeoshardError } from "../../errors.js";
import { stoppable } from "../../stoppable.js";
import type { Kernel, ScalarOverload } from "../entry.js";
import { type Call, columnsOf, conjunctsOf, type Expression, literal } from "../expression.js";
import type { Evaluate } from "../scalar/define.js";
import { repeated } from "./constant.js";
import { overDictionary } from "./dictionary.js";
import { givesRows, overloadOfCall } from "./functions.js";
import { geosChain } from "./geos-chain.js";
import { mayFail } from "./properties.js";

const ONE_ROW = new Batch(1, []);
/** A larger constant is cheaper to compute on each executor than to send. */
const MOST_FOLDED_BYTES = 1 << 20;
const MOST_FOLDING_MS = 500;
/** Calls that proved too large or slow for the driver, as is every call over one. */
const costly = new WeakSet<Expression>();

export async function compile(expression: Expression, columns: readonly Column[]): Promise<(batch: Batch) => Vector> {
  for (const load of loadsOf(expression)) await load();
  const ids = idsOf(expression);
  const positions = ids.map((id) => {
    const position = columns.findIndex((column) => column.id === id);
    if (position < 0) throw new Error(`An expression names column ${id}, which its rows lack.`);
    return position;
  });
  const evaluate = evaluator(expression, ids, true);
  // A branch picks its rows from the columns that the expression reads, and not from all.
  return (batch) => (batch.count === 0 ? vectorOf(expression.type, 0, () => null) : evaluate(batch.project(positions)));
}

/** The rows where a condition is true. Each part of an AND sees only those that passed the parts before it. */
export async function compileSelection(
  condition: Expression,
  columns: readonly Column[],
): Promise<(batch: Batch) => Int32Array> {
  const tests = await testsOf(condition, columns);
  return (batch) => {
    let left = batch;
    let rows: Int32Array | null = null;
    for (const [i, test] of tests.entries()) {
      const passed = test(left);
      if (passed.length === left.count) continue;
      rows = rows ? compose(rows, passed) : passed;
      if (i + 1 < tests.length) left = left.pick(passed);
    }
    return rows ?? sequence(0, batch.count);
  };
}

export async function compileFilter(
  condition: Expression,
  columns: readonly Column[],
): Promise<(batch: Batch) => Batch> {
  const tests = await testsOf(condition, columns);
  return (batch) =>
    tests.reduce((left, test) => {
      const passed = test(left);
      return passed.length === left.count ? left : left.pick(passed);
    }, batch);
}

async function testsOf(condition: Expression, columns: readonly Column[]): Promise<((batch: Batch) => Int32Array)[]> {
  const parts = await Promise.all(conjunctsOf(condition).map((part) => compile(part, columns)));
  return parts.map((part) => (batch) => trueRows(asBooleans(part(batch))));
}

/** Computes what has no columns. It leaves what needs loading, and what fails: that may be in a branch that no row takes. */
export function foldConstants(expression: Expression): Expression {
  if (expression.kind !== "call") return expression;
  const args = expression.args.map(foldConstants);
  const call = args.every((arg, i) => arg === expression.args[i]) ? expression : { ...expression, args };
  if (!isConstant(call) || givesRows(call.name) || loadsOf(call).length > 0) return call;
  const fold = (): Vector => evaluator(call, [], false)(ONE_ROW);
  try {
    if (!args.some((arg) => costly.has(arg)) && !costly.has(call)) {
      const vector = withHeapLimit(MOST_FOLDED_BYTES, () =>
        isSmall(call) ? fold() : stoppable(MOST_FOLDING_MS, fold)?.value,
      );
      if (vector && vector.byteSize() <= MOST_FOLDED_BYTES) return literal(ownValue(vector), call);
    }
  } catch (error) {
    if (!(error instanceof GeoshardError)) throw error;
    if (!(error instanceof TooLarge)) return call;
  }
  costly.add(call);
  return call;
}

function isSmall(expression: Expression): boolean {
  if (expression.kind === "call") return expression.args.every(isSmall);
  const value = expression.kind === "literal" ? expression.value : null;
  return !(typeof value === "string" || value instanceof Uint8Array) || value.length < 1024;
}

function ownValue(vector: Vector): Value {
  const value = vector.get(0);
  return value instanceof Uint8Array ? new Uint8Array(value) : value;
}

function isConstant(expression: Expression): boolean {
  return expression.kind === "call" ? expression.args.every(isConstant) : expression.kind === "literal";
}

function idsOf(expression: Expression): number[] {
  return [...new Set(columnsOf(expression).map(({ id }) => id))];
}

function loadsOf(expression: Expression): (() => Promise<void>)[] {
  if (expression.kind !== "call") return [];
  const overload = overloadOfCall(expression);
  const loadFor = "kernel" in overload && overload.loadFor;
  const own = overload.load ?? (loadFor && (() => loadFor(expression)));
  return [...expression.args.flatMap(loadsOf), ...(own ? [own] : [])];
}

/** `ids` are the batch's columns. The result is never given a batch of no rows. */
function evaluator(expression: Expression, ids: readonly number[], mayUseDictionary: boolean): Evaluate {
  if (expression.kind === "literal") return repeated(() => vectorOf(expression.type, 1, () => expression.value));
  if (expression.kind === "column") {
    const position = ids.indexOf(expression.id);
    return (batch) => batch.vector(position);
  }
  const read = idsOf(expression);
  const isOfDictionary = mayUseDictionary && read.length === 1 && !mayFail(expression);
  const inner = (arg: Expression): Evaluate => evaluator(arg, ids, mayUseDictionary && !isOfDictionary);
  const overload = overloadOfCall(expression);
  const evaluate =
    "operate" in overload
      ? geosChain(expression, overload, inner)
      : "kernel" in overload
        ? applied(expression, overload, expression.args.map(inner))
        : overload.combine(expression, expression.args.map(inner));
  if (read.length === 0) return repeated(() => evaluate(ONE_ROW));
  return isOfDictionary ? overDictionary(ids.indexOf(read[0]), evaluate) : evaluate;
}

/** The kernel is made when the first rows come, and is shown each constant argument as a literal. */
function applied(call: Call, overload: ScalarOverload, args: readonly Evaluate[]): Evaluate {
  let kernel: Kernel | undefined;
  const nulls = repeated(() => vectorOf(call.type, 1, () => null));
  let isNull = false;
  return (batch) => {
    const vectors = args.map((arg) => arg(batch));
    if (!kernel && !isNull) {
      const known = call.args.map((arg, i) => (isConstant(arg) ? literal(vectors[i].get(0), arg) : arg));
      isNull = !overload.takesNulls && known.some((arg) => arg.kind === "literal" && arg.value === null);
      if (!isNull) kernel = overload.kernel({ ...call, args: known });
    }
    return kernel ? kernel(vectors, batch.count) : nulls(batch);
  };
}
