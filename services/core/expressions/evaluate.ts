/** Turns a checked expression into closures over a batch. No text is ever run as code. */

import type { Value } from "../columns/schema.js";
import { GeoshardError } from "../errors.js";
import type { Batch } from "../rows/batch.js";
import { castFunction } from "./casts.js";
import { type Compiled, columnReader, limitTest, nullTest, type RowFunction, textTest } from "./column-readers.js";
import { compareValues } from "./compare.js";
import { functionsFor } from "./functions.js";
import type { Expression } from "./tree.js";

type Call = Extract<Expression, { kind: "call" }>;
type Form = (args: readonly RowFunction[]) => RowFunction;

/** An expression with its constants folded, and how to compute it. */
interface Step {
  readonly expression: Expression;
  readonly open: Compiled;
}

const NO_ROWS: Batch = { count: 0, sources: [], columns: [] };

/** Each comparison's result when its left side is below, at and above its right side. */
const OUTCOMES = new Map<string, readonly boolean[]>([
  ["=", [false, true, false]],
  ["<>", [true, false, true]],
  ["<", [true, false, false]],
  ["<=", [true, true, false]],
  [">", [false, false, true]],
  [">=", [false, true, true]],
]);

/** The calls that see nulls, or leave some arguments uncomputed. */
const FORMS = new Map<string, Form>([
  ["and", (args) => logic(args, false)],
  ["or", (args) => logic(args, true)],
  [
    "not",
    ([a]) =>
      (row) => {
        const x = a(row);
        return x === null ? null : !x;
      },
  ],
  [
    "is null",
    ([a]) =>
      (row) =>
        a(row) === null,
  ],
  [
    "is true",
    ([a]) =>
      (row) =>
        a(row) === true,
  ],
  [
    "is false",
    ([a]) =>
      (row) =>
        a(row) === false,
  ],
  [
    "is distinct from",
    ([a, b]) =>
      (row) =>
        !same(a(row), b(row)),
  ],
  [
    "nullif",
    ([a, b]) =>
      (row) => {
        const x = a(row);
        return same(x, b(row)) ? null : x;
      },
  ],
  ["in", among],
  ["case", choose],
  ["coalesce", coalesce],
  ["greatest", (args) => extreme(args, 1)],
  ["least", (args) => extreme(args, -1)],
  ["concat_ws", concatenate],
]);

export async function compile(expression: Expression): Promise<(batch: Batch) => (row: number) => Value> {
  return (await prepare(expression)).open;
}

async function prepare(expression: Expression): Promise<Step> {
  if (expression.kind === "column") return { expression, open: columnReader(expression.name) };
  if (expression.kind === "literal") {
    const { value } = expression;
    return { expression, open: () => () => value };
  }
  const steps: Step[] = [];
  for (const arg of expression.args) steps.push(await prepare(arg));
  const call = { ...expression, args: steps.map((step) => step.expression) };
  const open = shortcut(call, steps) ?? applied(await formOf(call), steps);
  if (call.args.every(({ kind }) => kind === "literal")) {
    try {
      return prepare({ kind: "literal", type: call.type, value: open(NO_ROWS)(0) });
    } catch (error) {
      // It may be in a branch that no row takes.
      if (!(error instanceof GeoshardError)) throw error;
    }
  }
  return { expression: call, open };
}

function applied(form: Form, steps: readonly Step[]): Compiled {
  return (batch) => form(steps.map(({ open }) => open(batch)));
}

function shortcut({ name, args }: Call, steps: readonly Step[]): Compiled | undefined {
  if (name === "is null" && args[0].kind === "column") return nullTest(args[0].name);
  if (name === "in" && args[0].type !== "bytes" && args[0].type !== "geometry") {
    const values = args.slice(1).flatMap((arg) => (arg.kind === "literal" ? [arg.value] : []));
    if (values.length < args.length - 1) return undefined;
    const set = new Set(values);
    const otherwise = set.has(null) ? null : false;
    return applied(
      ([a]) =>
        (row) => {
          const x = a(row);
          return x === null ? null : set.has(x) || otherwise;
        },
      [steps[0]],
    );
  }
  const outcomes = OUTCOMES.get(name);
  if (!outcomes) return undefined;
  const flipped = args[0].kind === "literal";
  const [side, limit] = flipped ? [args[1], args[0]] : args;
  if (limit.kind !== "literal") return undefined;
  const widened = side.kind === "call" && side.name === "cast" && /^(int64|double)$/.test(side.type);
  const column = widened && /^int/.test(side.args[0].type) ? side.args[0] : side;
  if (column.kind !== "column" || column.type === "float") return undefined;
  if (typeof limit.value === "number" && !Number.isNaN(limit.value)) {
    return limitTest(column.name, column.type, limit.value, flipped ? [...outcomes].reverse() : outcomes);
  }
  const isEquality = name === "=" || name === "<>";
  return typeof limit.value === "string" && isEquality ? textTest(column.name, limit.value, name === "=") : undefined;
}

async function formOf({ name, args, type }: Call): Promise<Form> {
  const form = FORMS.get(name);
  if (form) return form;
  const outcomes = OUTCOMES.get(name);
  if (outcomes) return (sides) => comparison(sides, outcomes);
  const cast = name === "cast" && castFunction(args[0].type, type);
  if (cast) return (values) => strict(cast, values);
  const overload = (await functionsFor([name])).find(
    (candidate) =>
      candidate.name === name &&
      candidate.parameters.length === args.length &&
      candidate.parameters.every((parameter, i) => parameter === args[i].type),
  );
  if (!overload) {
    const call = `${name}(${args.map((arg) => arg.type).join(", ")})`;
    throw new GeoshardError(
      "internal",
      `This executor has no function ${call}. Run one version on all of the cluster.`,
    );
  }
  await overload.prepare?.();
  const apply = overload.create(args.map(({ kind }) => kind === "literal")) as (...values: Value[]) => Value;
  return (values) => strict(apply, values);
}

/** A null argument makes the result null. */
function strict(apply: (...values: Value[]) => Value, args: readonly RowFunction[]): RowFunction {
  const [a, b] = args;
  if (args.length === 1) {
    return (row) => {
      const x = a(row);
      return x === null ? null : apply(x);
    };
  }
  if (args.length === 2) {
    return (row) => {
      const x = a(row);
      const y = b(row);
      return x === null || y === null ? null : apply(x, y);
    };
  }
  return (row) => {
    const values = args.map((arg) => arg(row));
    return values.includes(null) ? null : apply(...values);
  };
}

function comparison([a, b]: readonly RowFunction[], [below, at, above]: readonly boolean[]): RowFunction {
  return (row) => {
    const x = a(row);
    const y = b(row);
    if (x === null || y === null) return null;
    const order = compareValues(x, y);
    return order < 0 ? below : order === 0 ? at : above;
  };
}

function same(a: Value, b: Value): boolean {
  return a === null || b === null ? a === b : compareValues(a, b) === 0;
}

function logic(args: readonly RowFunction[], decisive: boolean): RowFunction {
  return (row) => {
    let result: Value = !decisive;
    for (let i = 0; i < args.length; i++) {
      const x = args[i](row);
      if (x === decisive) return decisive;
      if (x === null) result = null;
    }
    return result;
  };
}

function among([subject, ...options]: readonly RowFunction[]): RowFunction {
  return (row) => {
    const x = subject(row);
    if (x === null) return null;
    let result: Value = false;
    for (const option of options) {
      const y = option(row);
      if (y === null) result = null;
      else if (same(x, y)) return true;
    }
    return result;
  };
}

function choose(args: readonly RowFunction[]): RowFunction {
  const last = args.length - 1;
  return (row) => {
    for (let i = 0; i < last; i += 2) if (args[i](row) === true) return args[i + 1](row);
    return args[last](row);
  };
}

function coalesce(args: readonly RowFunction[]): RowFunction {
  return (row) => {
    let x: Value = null;
    for (let i = 0; x === null && i < args.length; i++) x = args[i](row);
    return x;
  };
}

function extreme(args: readonly RowFunction[], sign: number): RowFunction {
  return (row) => {
    let best: Value = null;
    for (const arg of args) {
      const x = arg(row);
      if (x !== null && (best === null || compareValues(x, best) * sign > 0)) best = x;
    }
    return best;
  };
}

function concatenate([separator, ...parts]: readonly RowFunction[]): RowFunction {
  return (row) => {
    const between = separator(row);
    return between === null ? null : parts.flatMap((part) => part(row) ?? []).join(String(between));
  };
}
