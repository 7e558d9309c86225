/** A map that forgets what was set longest ago, once it is full. */
export class RecentMap<Key, Value> extends Map<Key, Value> {
  constructor(private readonly most: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    const [oldest] = this.keys();
    if (this.size >= this.most) this.delete(oldest as Key);
    return super.set(key, value);
  }
}
