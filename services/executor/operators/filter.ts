import { compileFilter } from "../../core/functions/catalog/evaluate.js";
import { decodeExpression } from "../../core/rpc/expressions.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { type Flow, mapFlow } from "./flow.js";
import { inRuns } from "./large-values.js";

export async function filter(condition: wire.Expression, flow: Flow, memory: number): Promise<Flow> {
  const keep = await compileFilter(decodeExpression(condition), flow.columns);
  return mapFlow(flow, flow.columns, inRuns(keep, memory));
}
