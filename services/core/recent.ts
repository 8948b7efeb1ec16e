/** A cache that drops what was used longest ago. */
export class Recent<T> {
  /** The latest to be used is last. */
  private readonly known = new Map<string, T>();

  constructor(private readonly most: number) {}

  peek(key: string): T | undefined {
    return this.known.get(key);
  }

  get(key: string, make: () => T): T {
    const known = this.known.get(key);
    const value = known === undefined ? make() : known;
    this.known.delete(key);
    this.known.set(key, value);
    const [oldest] = this.known.keys();
    if (this.known.size > this.most) this.known.delete(oldest);
    return value;
  }
}
