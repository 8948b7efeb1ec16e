/** A join by keys, or of every pair, whose build side does not fit in memory. Both sides go to disk in the same buckets. */
import type { Batch } from "../../../core/columns/batch.js";
import type * as wire from "../../../core/rpc/generated/index.js";
import { type Flow, positionOf } from "../flow.js";
import { joined } from "../sort/merge.js";
import { budgetOf, Gathered } from "../spill/gather.js";
import { HashSpill, type SpillContext } from "../spill/spill.js";

/** Some rows of the build side, and all the probe rows that could match them. */
export interface Round {
  readonly build: Batch;
  readonly probe: Iterable<Batch>;
  /** Whether no later round has these probe rows. One key's build rows may need several. */
  readonly isLast: boolean;
}

/** The build rows come in the same order in every task. */
export async function* spilledRounds(
  keys: readonly wire.JoinKey[],
  flows: Record<"probe" | "build", Flow>,
  context: SpillContext,
): AsyncGenerator<Round> {
  const spill = async (side: "probe" | "build"): Promise<[HashSpill, Iterable<Batch>[]]> => {
    const { columns, batches } = flows[side];
    const spilled = new HashSpill(
      columns,
      keys.map((key) => positionOf(columns, key[side])),
      0,
      context,
    );
    for await (const batch of batches) spilled.add(batch);
    return [spilled, spilled.buckets()];
  };
  const [buildSpill, builds] = await spill("build");
  const [probeSpill, probes] = await spill("probe");
  const held = new Gathered();
  for (const [bucket, probe] of probes.entries()) {
    for (const batch of builds[bucket]) {
      if (held.bytes > budgetOf(context))
        yield { build: joined(flows.build.columns, held.take()), probe, isLast: false };
      held.add(batch);
    }
    yield { build: joined(flows.build.columns, held.take()), probe, isLast: true };
  }
  buildSpill.close();
  probeSpill.close();
}
