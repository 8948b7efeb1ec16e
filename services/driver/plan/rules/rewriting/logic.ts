/** Simpler forms of expressions, by laws that hold with nulls too. */
import { foldConstants } from "../../../../core/functions/catalog/evaluate.js";
import { mayFail } from "../../../../core/functions/catalog/properties.js";
import {
  type Call,
  call,
  conjunction,
  conjunctsOf,
  type Expression,
  keyOf,
} from "../../../../core/functions/expression.js";
import { disjunction, FALSE, not, TRUE, UNKNOWN, unique } from "./build.js";

/** Every type with these operators has a total order, in which even NaN has a place. */
const OPPOSITES = new Map([
  ["=", "<>"],
  ["<>", "="],
  ["<", ">="],
  [">=", "<"],
  [">", "<="],
  ["<=", ">"],
]);

const simplest = new WeakSet<Expression>();

export function isComparison(expression: Expression): expression is Call {
  return expression.kind === "call" && OPPOSITES.has(expression.name);
}

export function simplified(expression: Expression): Expression {
  if (expression.kind !== "call" || simplest.has(expression)) return expression;
  const result = rearranged(foldConstants(expression));
  simplest.add(result);
  return result;
}

/** The conditions that a row must meet for this one to be true. There, unknown is as good as false. */
export function conditionsOf(condition: Expression): Expression[] {
  const parts = conjunctsOf(forTruth(simplified(condition)));
  return parts.filter((part) => part.kind !== "literal" || part.value !== true);
}

function forTruth(condition: Expression): Expression {
  if (condition.kind !== "call") return condition.kind === "literal" && condition.value === null ? FALSE : condition;
  const { name, args } = condition;
  if (name === "is true") return forTruth(args[0]);
  if (name !== "and" && name !== "or") return condition;
  const parts = args.map(forTruth);
  return parts.every((part, i) => part === args[i]) ? condition : connected(name, parts);
}

function rearranged(expression: Expression): Expression {
  if (expression.kind !== "call") return expression;
  const { name } = expression;
  const args = expression.args.map(rearranged);
  const node = args.every((arg, i) => arg === expression.args[i]) ? expression : { ...expression, args };
  if (name === "and" || name === "or") return connected(name, args);
  if (name === "not") return negated(args[0]) ?? node;
  if (name === "in" && args.length === 2) return rearranged(call("=", "boolean", args));
  if (isComparison(node) && args.some((arg) => arg.kind === "literal" && arg.value === null)) return UNKNOWN;
  return node;
}

/** The opposite of a condition, if it can be said without a `not` around it. */
function negated(condition: Expression): Expression | undefined {
  if (condition.kind === "literal") return condition.value === null ? UNKNOWN : condition.value ? FALSE : TRUE;
  if (condition.kind !== "call") return undefined;
  const { name, args } = condition;
  if (name === "not") return args[0];
  if (name === "and" || name === "or") {
    const parts = args.map((arg) => negated(arg) ?? not(arg));
    return connected(name === "and" ? "or" : "and", parts);
  }
  const opposite = OPPOSITES.get(name);
  return opposite ? { ...condition, name: opposite } : undefined;
}

function connected(name: "and" | "or", args: readonly Expression[]): Expression {
  const decisive = name === "or";
  const flat = args.flatMap((arg) => (arg.kind === "call" && arg.name === name ? arg.args : arg));
  if (flat.some((arg) => arg.kind === "literal" && arg.value === decisive)) return decisive ? TRUE : FALSE;
  const parts = unique(flat.filter((arg) => arg.kind !== "literal" || arg.value === null));
  return name === "and" ? conjunction(parts) : factored(parts);
}

/** `(a and b) or (a and c)` is `a and (b or c)`, where `a` may be a join's key. One that may fail stays guarded. */
function factored(branches: readonly Expression[]): Expression {
  if (branches.length < 2) return disjunction(branches);
  const lists = branches.map(conjunctsOf);
  const isEverywhere = (key: string): boolean => lists.every((list) => list.some((part) => keyOf(part) === key));
  const common = lists[0].filter((part) => isEverywhere(keyOf(part)) && !mayFail(part));
  if (common.length === 0) return disjunction(branches);
  const taken = new Set(common.map(keyOf));
  const rests = lists.map((list) => conjunction(list.filter((part) => !taken.has(keyOf(part)))));
  return connected("and", [...common, connected("or", rests)]);
}
