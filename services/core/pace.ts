import { setImmediate } from "node:timers/promises";

const SLICE_MS = 10;

/** For long work on a thread that others share. Awaited at each step, it now and then lets them run, and stops if cancelled. */
export type Pace = () => Promise<void> | undefined;

export function pacer(signal?: AbortSignal): Pace {
  let since = performance.now();
  return () => {
    signal?.throwIfAborted();
    if (performance.now() - since < SLICE_MS) return undefined;
    return setImmediate().then(() => {
      since = performance.now();
    });
  };
}
