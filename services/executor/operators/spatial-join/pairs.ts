/** Matches between the items of two trees, gathered until there are enough for a batch. */
export class Pairs {
  count = 0;
  outer = new Int32Array(1024);
  inner = new Int32Array(1024);

  constructor(readonly batch = 1 << 15) {}

  add(outer: number, inner: number): void {
    if (this.count === this.outer.length) this.grow(1);
    this.outer[this.count] = outer;
    this.inner[this.count++] = inner;
  }

  addAll(outer: Int32Array, inner: Int32Array): void {
    if (this.count + outer.length > this.outer.length) this.grow(outer.length);
    this.outer.set(outer, this.count);
    this.inner.set(inner, this.count);
    this.count += outer.length;
  }

  /** Pairs one outer item with the inner items from `from` up to `to`. */
  addRun(outer: number, from: number, to: number): void {
    if (this.count + to - from > this.outer.length) this.grow(to - from);
    const { outer: outers, inner: inners } = this;
    let at = this.count;
    for (let item = from; item < to; item++, at++) {
      outers[at] = outer;
      inners[at] = item;
    }
    this.count = at;
  }

  private grow(more: number): void {
    const { outer, inner } = this;
    const capacity = Math.max(outer.length * 4, this.count + more);
    this.outer = new Int32Array(capacity);
    this.outer.set(outer);
    this.inner = new Int32Array(capacity);
    this.inner.set(inner);
  }
}
