/** Bounds what one request takes of the driver's thread to be parsed, bound and planned, and lets others run meanwhile. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { getHeapStatistics } from "node:v8";
import { withHeapLimit } from "../../core/columns/build.js";
import { type GeoshardError, usageError } from "../../core/errors.js";
import { stoppable } from "../../core/stoppable.js";

const MOST_MS = 60_000;
/** The longest that anyone waits for one step of another's request. */
const MOST_STEP_MS = 5000;
const SLICE_MS = 10;
/** So few words and columns are not worth the thread that watches the time. */
const SMALL = 500;
/** A request that has taken this long is refused once the heap is this full. */
const HEAVY_MS = 500;
const MOST_HEAP = 0.5;

export class Effort {
  private spent = 0;
  /** When its work began in this turn of the event loop. Waiting for files is not counted. */
  private since: number | undefined;

  constructor(private readonly signal?: AbortSignal) {}

  /** Awaited between small steps. */
  pace(): Promise<void> | undefined {
    this.signal?.throwIfAborted();
    if (this.spent > MOST_MS) throw tooComplex();
    const now = performance.now();
    if (this.since === undefined) {
      this.since = now;
      setImmediate(() => {
        this.since = undefined;
      });
    }
    if (now - this.since < SLICE_MS) return undefined;
    this.spent += now - this.since;
    this.since = now;
    const heap = getHeapStatistics();
    if (this.spent > HEAVY_MS && heap.used_heap_size > heap.heap_size_limit * MOST_HEAP) throw tooComplex();
    return nextTurn().then(() => this.pace());
  }

  /** Runs a step that cannot pause, and that changes nothing outside the request. `size` is given where it bounds the work. */
  async step<T>(work: () => T, size = Infinity): Promise<T> {
    await this.pace();
    if (size <= SMALL) return work();
    // The limit is put back even if the work is stopped inside a lower one.
    const done = withHeapLimit(Infinity, () => stoppable(MOST_STEP_MS, work));
    if (!done) throw tooComplex();
    await this.pace();
    return done.value;
  }
}

function tooComplex(): GeoshardError {
  return usageError(
    "The request takes too much time or memory to plan. Split it up, or store a part of it with CREATE TABLE first.",
  );
}
