/** Reads a source without waiting: directly where it allows that, and otherwise from what was fetched beforehand. */
import type { ByteSource } from "../../io/byte-source.js";
import { check } from "./damage.js";
import { MOST_BYTES, workspace } from "./workspace.js";

export class Ranges {
  /** In order, and apart. */
  private fetched: { readonly start: number; readonly bytes: Buffer }[] = [];
  private fetching: Promise<void> = Promise.resolve();

  constructor(private readonly source: ByteSource) {}

  /** Whether bytes have to be fetched before they are read. */
  get isRemote(): boolean {
    return !this.source.readInto;
  }

  fetch(start: number, end: number): Promise<void> {
    if (this.isRemote) this.fetching = this.fetching.then(() => this.fetchMissing(start, end));
    return this.fetching;
  }

  /** Bytes that the caller may keep and change. */
  read(start: number, end: number): Buffer {
    return this.fill(Buffer.allocUnsafeSlow(this.lengthOf(start, end)), start);
  }

  /** Bytes that hold only until the workspace has another input. */
  borrow(start: number, end: number): Buffer {
    const length = this.lengthOf(start, end);
    return length > MOST_BYTES ? this.read(start, end) : this.fill(workspace().input.subarray(0, length), start);
  }

  private lengthOf(start: number, end: number): number {
    check(start >= 0 && start <= end && end <= this.source.size, "a column lies outside the file");
    return end - start;
  }

  private async fetchMissing(start: number, end: number): Promise<void> {
    this.lengthOf(start, end);
    const added = [];
    let at = start;
    for (const held of [...this.fetched, { start: end, bytes: Buffer.alloc(0) }]) {
      const stop = Math.min(held.start, end);
      if (at < stop) added.push({ start: at, bytes: await this.source.read(at, stop) });
      at = Math.max(at, held.start + held.bytes.length);
    }
    this.fetched = [...this.fetched, ...added].sort((a, b) => a.start - b.start);
  }

  private fill(target: Buffer, start: number): Buffer {
    if (this.source.readInto) {
      this.source.readInto(target, start);
      return target;
    }
    let done = 0;
    for (const held of this.fetched) {
      const from = start + done - held.start;
      if (from >= 0 && from < held.bytes.length) done += held.bytes.copy(target, done, from);
    }
    check(done === target.length, "a page lies outside its column");
    return target;
  }
}
