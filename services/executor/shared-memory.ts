/**
 * A shared buffer is freed only once every thread that saw it has collected its garbage, and V8 does not count shared
 * memory towards starting a collection. So each thread starts one itself when it has dropped enough.
 */
import { runInNewContext } from "node:vm";
import { setEngineFlag } from "../core/code-cache.js";

const COLLECT_BYTES = 48 << 20;

let dropped = 0;
let collect: (() => void) | undefined;

export function noteDropped(bytes: number): void {
  dropped += bytes;
  if (dropped < COLLECT_BYTES) return;
  dropped = 0;
  if (!collect) setEngineFlag("--expose-gc", "--no-expose-gc");
  collect ??= runInNewContext("gc") as () => void;
  setImmediate(collect);
}
