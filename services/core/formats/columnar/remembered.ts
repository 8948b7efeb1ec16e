/** Keeps what was worked out from a file's metadata, so that a thread does it once however many splits it reads. */
import type { ByteSource } from "../../io/byte-source.js";

const MOST_FILES = 16;

export class Remembered<T> {
  /** The latest to be used is last. */
  private readonly known = new Map<string, T>();

  async get(source: ByteSource, make: () => Promise<T>, variant = ""): Promise<T> {
    if (source.version === undefined) return make();
    const key = `${source.version}\0${variant}`;
    const value = this.known.get(key) ?? (await make());
    this.known.delete(key);
    this.known.set(key, value);
    const [oldest] = this.known.keys();
    if (this.known.size > MOST_FILES) this.known.delete(oldest);
    return value;
  }
}
