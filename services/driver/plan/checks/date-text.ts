/** Warns where text that holds dates such as `01/15/2015` is put in order as text. */
import type { Expression } from "../../../core/functions/expression.js";
import type { Warn } from "../../../core/warnings.js";
import { shown } from "../../../core/words.js";
import type { Plan } from "../logical/plan.js";
import { inputsOf, mapExpressions } from "../logical/walk.js";

const ORDERING = ["<", "<=", ">", ">=", "least", "greatest", "min", "max"];

export function checkDateText(plan: Plan, warn: Warn, seen = new Set<Plan>()): void {
  if (seen.has(plan)) return;
  seen.add(plan);
  for (const input of plan.kind === "shared" ? [plan.definition] : inputsOf(plan)) checkDateText(input, warn, seen);
  const ordered = (value: Expression): void => {
    if (value.kind !== "column" || value.type !== "string" || !value.dates?.unsortable) return;
    const fault = `${shown(value.name)} is text such as ${shown(value.dates.unsortable)}, which does not compare or sort as dates do`;
    warn(
      `date text ${value.name}`,
      `${fault}. Cast it with ::timestamp, or give --types ${shown(`${value.name}=timestamp`)}.`,
    );
  };
  const visit = (expression: Expression): Expression => {
    if (expression.kind !== "call") return expression;
    const { name, args } = expression;
    const hasIsoDate = args.some((arg) => arg.kind === "literal" && /^\d{4}-\d\d-\d\d/.test(String(arg.value)));
    if (ORDERING.includes(name) || (hasIsoDate && ["=", "<>", "in"].includes(name))) args.forEach(ordered);
    args.forEach(visit);
    return expression;
  };
  mapExpressions(plan, visit);
  for (const { expression } of plan.kind === "sort" ? plan.keys : plan.kind === "window" ? plan.order : [])
    ordered(expression);
  if (plan.kind !== "aggregate" && plan.kind !== "window") return;
  for (const call of plan.calls) {
    if (ORDERING.includes(call.function)) call.args.forEach(ordered);
    if (/^(arg_?(min|max)|(min|max)_by)$/.test(call.function)) ordered(call.args[1]);
    for (const { expression } of call.order) ordered(expression);
  }
}
