/** Keeps what was worked out from a file's metadata, so that a thread does it once however many splits it reads. */
import type { ByteSource } from "../../io/byte-source.js";
import { Recent } from "../../recent.js";

const MOST_FILES = 16;

export class Remembered<T> {
  private readonly known = new Recent<T>(MOST_FILES);

  async get(source: ByteSource, make: () => Promise<T>, variant = ""): Promise<T> {
    if (source.version === undefined) return make();
    const key = `${source.version}\0${variant}`;
    const value = this.known.peek(key) ?? (await make());
    return this.known.get(key, () => value);
  }
}
