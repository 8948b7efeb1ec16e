import { closeSync, openSync, writeSync, writevSync } from "node:fs";
import { dirname } from "node:path";
import { GeoshardError, messageOf } from "../../core/errors.js";

/** Small parts wait for each other up to this size, since every write has a fixed cost. */
const WRITE_BYTES = 256 << 10;

/** Bytes that are appended to a file, which is made only once they are many. */
export class ScratchFile {
  length = 0;
  /** What has not been written yet. */
  waiting: Uint8Array[] = [];
  private waitingBytes = 0;
  private file = -1;

  constructor(readonly path: string) {}

  append(bytes: Uint8Array): void {
    this.length += bytes.length;
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    if (this.waitingBytes > WRITE_BYTES) this.flush();
  }

  /** Returns the descriptor, which can be read from too. */
  flush(): number {
    try {
      if (this.file < 0) this.file = openSync(this.path, "w+", 0o600);
      let written = this.waiting.length > 0 ? writevSync(this.file, this.waiting) : 0;
      for (const bytes of this.waiting) {
        for (let at = written; at < bytes.length; ) at += writeSync(this.file, bytes, at);
        written = Math.max(0, written - bytes.length);
      }
    } catch (error) {
      const advice = "Free some space there, or choose another folder with --scratch.";
      const cause = `An executor cannot write to ${dirname(this.path)}: ${messageOf(error)}.`;
      throw new GeoshardError("exhausted", `${cause} ${advice}`);
    }
    [this.waiting, this.waitingBytes] = [[], 0];
    return this.file;
  }

  close(): void {
    if (this.file >= 0) closeSync(this.file);
    this.file = -1;
  }
}
