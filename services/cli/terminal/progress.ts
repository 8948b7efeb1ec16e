import type { Progress } from "../../client/index.js";
import { printable } from "../../core/words.js";

const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[2K";

export interface ProgressBar {
  readonly show: (progress: Progress) => void;
  clear(): void;
  /** Clears it for good. */
  stop(): void;
}

/** One line that is redrawn in place. It prints nothing unless the stream is a terminal. */
export function progressBar(stream: NodeJS.WriteStream): ProgressBar {
  let wanted = stream.isTTY === true && process.env.TERM !== "dumb";
  let shown = false;
  const clear = (): void => {
    if (shown) stream.write(CLEAR_LINE);
    shown = false;
  };
  return {
    clear,
    stop() {
      clear();
      wanted = false;
    },
    show({ stage, done, tasks }) {
      if (!wanted) return;
      const filled = Math.floor((BAR_WIDTH * done) / tasks);
      const line = `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${done}/${tasks} ${printable(stage)}`;
      stream.write(CLEAR_LINE + line.slice(0, (stream.columns || 80) - 1));
      shown = true;
    },
  };
}
