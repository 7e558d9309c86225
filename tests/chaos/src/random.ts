import { createHash } from 'node:crypto';

/** A seed fixes what is tried. When each thing happens is up to the machine, so a run is not replayed exactly. */
export class Random {
  private drawn = 0;

  constructor(private readonly seed: string) {}

  between(least: number, most: number): number {
    return (
      least +
      (createHash('sha256').update(`${this.seed} ${this.drawn++}`).digest().readUInt32BE() %
        (most - least + 1))
    );
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const keyed = items.map((item) => ({ item, key: this.between(0, 1e9) }));
    return keyed.sort((one, other) => one.key - other.key).map(({ item }) => item);
  }
}
