/** What the planner may ask about an expression. */
import { valueText } from "../../columns/text.js";
import type { Call, Expression, Literal } from "../expression.js";
import { typeText } from "../typing/types.js";
import { overloadOfCall } from "./functions.js";

const MOST_CHARACTERS = 60;
const MOST_LISTED = 8;

/** Whether a null argument always gives a null. */
export function isStrict(call: Call): boolean {
  const overload = overloadOfCall(call);
  return "kernel" in overload ? !overload.takesNulls : "operate" in overload && !overload.defaults?.includes(null);
}

/** Whether some value could make it fail, as a division or a cast of text can. */
export function mayFail(expression: Expression): boolean {
  if (expression.kind !== "call") return false;
  const overload = overloadOfCall(expression);
  const isSafe = "kernel" in overload ? overload.isSafe?.(expression) : "combine" in overload;
  return !isSafe || expression.args.some(mayFail);
}

/** Much as SQL would write it, with long values and lists cut short. */
export function expressionText(expression: Expression): string {
  if (expression.kind === "column") return expression.name;
  if (expression.kind === "literal") return literalText(expression);
  const { name, args } = expression;
  if (name === "in") return `${operandText(args[0])} in (${listText(args.slice(1))})`;
  if (isOperator(expression)) return operatorText(name, args.map(operandText));
  if (name === "cast") return `${operandText(args[0])}::${typeText(expression)}`;
  if (name === "as numeric") return `${operandText(args[0])}::numeric`;
  if (name === "list") return `array[${listText(args)}]`;
  if (name === "subscript" || name === "slice")
    return `${operandText(args[0])}[${args.slice(1).map(expressionText).join(":")}]`;
  if (name === "field" && args[1].kind === "literal") return `${operandText(args[0])}.${args[1].value}`;
  if (name === "transform") return `transform(${expressionText(args[0])}, '${cut(expression.crs?.name ?? "")}')`;
  if (name !== "case") return `${name}(${listText(args)})`;
  const parts = args.map(
    (arg, i) => `${i % 2 === 1 ? "then" : i === args.length - 1 ? "else" : "when"} ${expressionText(arg)}`,
  );
  return `case ${parts.join(" ")} end`;
}

function isOperator(expression: Expression): boolean {
  return expression.kind === "call" && /^(\W|is |(and|or|not|in|i?like)$)/.test(expression.name);
}

function operatorText(name: string, operands: readonly string[]): string {
  if (name === "= any") return `${operands[0]} = any(${operands[1]})`;
  if (operands.length > 1) return operands.join(` ${name} `);
  return name.startsWith("is ") ? `${operands[0]} ${name}` : `${name}${name === "not" ? " " : ""}${operands[0]}`;
}

function operandText(operand: Expression): string {
  return isOperator(operand) ? `(${expressionText(operand)})` : expressionText(operand);
}

function listText(args: readonly Expression[]): string {
  return [...args.slice(0, MOST_LISTED).map(expressionText), ...(args.length > MOST_LISTED ? ["..."] : [])].join(", ");
}

function literalText({ value, type }: Literal): string {
  if (value === null) return "null";
  if (type === "list" || type === "map" || type === "struct") return `<${type}>`;
  const text = cut(valueText(value, type));
  if (type === "date" || type === "timestamp" || type === "interval") return `${type} '${text}'`;
  return typeof value === "string" || typeof value === "object" ? `'${text.replaceAll("'", "''")}'` : text;
}

function cut(text: string): string {
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS - 3)}...` : text;
}
