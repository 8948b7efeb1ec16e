import type { Batch } from "../../core/columns/batch.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Flow } from "./flow.js";

export function limit({ count = Infinity, offset }: wire.LimitStep, flow: Flow): Flow {
  async function* batches(): AsyncGenerator<Batch> {
    if (count === 0) return;
    let passed = 0;
    for await (const batch of flow.batches) {
      const [from, to] = [Math.max(0, offset - passed), Math.min(batch.count, offset + count - passed)];
      if (from < to) yield batch.slice(from, to);
      passed += batch.count;
      if (passed >= offset + count) return;
    }
  }
  return { columns: flow.columns, batches: batches() };
}
