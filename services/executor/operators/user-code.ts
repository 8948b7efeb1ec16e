/** Loads a step's functions on this thread, and words what they throw. */
import { inspect } from "node:util";
import { GeoshardError } from "../../core/errors.js";
import { DIST } from "../../core/installation.js";
import type * as wire from "../../core/rpc/generated/index.js";
import { Serializers } from "../../core/serializers/registry.js";
import { unpackFunction } from "../../core/serializers/unpack-function.js";
import type { TaskContext } from "./context.js";

type Unpacked = Awaited<ReturnType<typeof unpackFunction>>;

export interface UserCode extends Unpacked {
  readonly serializers: Serializers;
  readonly partitioner: Unpacked | null;
}

export function loadCode(name: string, context: TaskContext): Promise<UserCode> {
  return context.broadcast(name, async ({ code }) => {
    if (!code?.function) throw new Error("A step has no function.");
    const serializers = await Serializers.from(code.function.serializers);
    const values = new Map<string, unknown>();
    for (const [own, job] of Object.entries(code.broadcasts)) {
      values.set(
        own,
        await context.broadcast(job, ({ serialized }) => serializers.deserialize(serialized ?? new Uint8Array(0))),
      );
    }
    const unpack = (packed: wire.Function): Promise<Unpacked> =>
      unpackFunction(packed, serializers, (variable) => values.get(variable));
    return {
      ...(await unpack(code.function)),
      serializers,
      partitioner: code.partitioner && (await unpack(code.partitioner)),
    };
  });
}

/** The message, the partition, and the stack down to where the engine called the function. */
export function userFailure(error: unknown, method: string, partition: number): GeoshardError {
  const text =
    error instanceof GeoshardError
      ? error.message
      : error instanceof Error
        ? (error.stack ?? String(error))
        : inspect(error);
  const lines = text.split("\n");
  const ours = lines.findIndex((line) => /^\s+at /.test(line) && line.includes(DIST.href) && !line.includes("eval at"));
  return new GeoshardError(
    "user-code",
    `The function of ${method}() failed in partition ${partition}: ${lines.slice(0, ours < 0 ? undefined : ours).join("\n")}`,
  );
}
