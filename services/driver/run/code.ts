import { usageError } from "../../core/errors.js";
import type * as wire from "../../core/rpc/generated/index.js";
import type { Job } from "../cluster/job.js";
import type { Broadcast } from "../cluster/scheduler.js";

/** Broadcasts a step's functions, which come first in the result, and the variables that they use. */
export function publishCode(job: Job, apply: wire.Apply): Broadcast[] {
  const variables = new Map<string, Broadcast>();
  const stripped = (packed: wire.Function | null): wire.Function | null => {
    for (const { name, value } of packed?.broadcasts ?? []) {
      const broadcast = job.broadcastOnce(name, { serialized: value });
      if ((variables.get(name) ?? broadcast) !== broadcast)
        throw usageError(`Two broadcast variables are called "${name}".`);
      variables.set(name, broadcast);
    }
    return packed && { ...packed, broadcasts: [] };
  };
  const functions = { function: stripped(apply.function), partitioner: stripped(apply.partitioner) };
  const broadcasts = Object.fromEntries([...variables].map(([name, broadcast]) => [name, broadcast.name]));
  return [job.broadcast("function", { code: { ...functions, broadcasts } }), ...variables.values()];
}
