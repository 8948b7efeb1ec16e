import { compileFilter } from "../../core/functions/catalog/evaluate.js";
import { decodeExpression } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, mapFlow } from "./flow.js";

export async function filter(condition: wire.Expression, flow: Flow): Promise<Flow> {
  const keep = await compileFilter(decodeExpression(condition), flow.columns);
  return mapFlow(flow, flow.columns, (batch) => {
    const kept = keep(batch);
    return kept.count > 0 ? [kept] : [];
  });
}
