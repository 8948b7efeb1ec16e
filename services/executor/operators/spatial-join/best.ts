/** The K best candidates of each of a run of items, as heaps with the worst on top. Best is nearest, then first. */
export class Best {
  readonly sizes: Int32Array;
  readonly distances: Float64Array;
  readonly ranks: Float64Array;
  readonly partitions: Int32Array;
  readonly rows: Int32Array;

  constructor(
    items: number,
    readonly k: number,
    private readonly cap: number,
  ) {
    this.sizes = new Int32Array(items);
    this.distances = new Float64Array(items * k);
    this.ranks = new Float64Array(items * k);
    this.partitions = new Int32Array(items * k);
    this.rows = new Int32Array(items * k);
  }

  /** No candidate beyond this can get in. */
  radius(item: number): number {
    return this.sizes[item] < this.k ? this.cap : this.distances[item * this.k];
  }

  /** Whether a candidate would get in. */
  admits(item: number, distance: number, rank: number): boolean {
    if (this.sizes[item] < this.k) return distance <= this.cap;
    return this.isWorse(item * this.k, distance, rank);
  }

  /** Adds a candidate that it admits. */
  add(item: number, distance: number, rank: number, partition: number, row: number): void {
    const { k } = this;
    const base = item * k;
    let hole = 0;
    if (this.sizes[item] < k) {
      for (
        hole = this.sizes[item]++;
        hole > 0 && !this.isWorse(base + ((hole - 1) >> 1), distance, rank);
        hole = (hole - 1) >> 1
      ) {
        this.move(base + ((hole - 1) >> 1), base + hole);
      }
    } else {
      for (let child = 1; child < k; hole = child, child = child * 2 + 1) {
        if (child + 1 < k && this.isWorse(base + child + 1, this.distances[base + child], this.ranks[base + child]))
          child++;
        if (!this.isWorse(base + child, distance, rank)) break;
        this.move(base + child, base + hole);
      }
    }
    this.distances[base + hole] = distance;
    this.ranks[base + hole] = rank;
    this.partitions[base + hole] = partition;
    this.rows[base + hole] = row;
  }

  /**
   * Unmarks all but the item's best `count` among its candidates that are marked in `kept`. Where it has fewer, and
   * more candidates exist, it unmarks them all and returns false.
   */
  keepFirst(item: number, kept: Uint8Array, count: number, isComplete: boolean): boolean {
    const { distances, ranks } = this;
    const slots: number[] = [];
    for (let at = item * this.k, end = at + this.sizes[item]; at < end; at++) if (kept[at]) slots.push(at);
    const isSettled = isComplete || slots.length >= count;
    if (slots.length > count) slots.sort((a, b) => distances[a] - distances[b] || ranks[a] - ranks[b] || a - b);
    for (let i = isSettled ? count : 0; i < slots.length; i++) kept[slots[i]] = 0;
    return isSettled;
  }

  /** Whether every item has K candidates, and all are of the same partition. */
  isFullFromOnePartition(): boolean {
    const { sizes, partitions, k } = this;
    for (let item = 0; item < sizes.length; item++) if (sizes[item] < k) return false;
    for (let at = 1; at < partitions.length; at++) if (partitions[at] !== partitions[0]) return false;
    return true;
  }

  private isWorse(at: number, distance: number, rank: number): boolean {
    const own = this.distances[at];
    return own > distance || (own === distance && this.ranks[at] > rank);
  }

  private move(from: number, to: number): void {
    this.distances[to] = this.distances[from];
    this.ranks[to] = this.ranks[from];
    this.partitions[to] = this.partitions[from];
    this.rows[to] = this.rows[from];
  }
}
