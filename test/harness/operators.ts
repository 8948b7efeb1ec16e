/** What an operator needs around it, with no cluster. */
import { tmpdir } from "node:os";
import { onTestFinished } from "vitest";
import type { Batch } from "../../services/core/columns/batch.js";
import type { Column } from "../../services/core/columns/schema.js";
import type { Flow } from "../../services/executor/operators/flow.js";

export function contextOf(memory = 1 << 30) {
  const spills: { bytes: number; close(): void }[] = [];
  onTestFinished(() => {
    for (const spill of spills) spill.close();
  });
  return { memory, scratch: tmpdir(), spills, matched: [], checkCancelled() {} };
}

export function flowOf(columns: readonly Column[], batches: Iterable<Batch>): Flow {
  async function* each() {
    yield* batches;
  }
  return { columns, batches: each() };
}

export async function allBatches(flow: Flow): Promise<Batch[]> {
  const batches: Batch[] = [];
  for await (const batch of flow.batches) if (batch.count > 0) batches.push(batch);
  return batches;
}

export function* cut(batch: Batch, size: number): Generator<Batch> {
  for (let from = 0; from < batch.count; from += size) yield batch.slice(from, from + size);
}
