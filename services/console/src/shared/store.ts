import { useSyncExternalStore } from 'react';

const batchMs = 50;

/** A value that lives outside React. A burst of changes is drawn at its start, and then every 50 ms. */
export class Store<T> {
  private readonly listeners = new Set<() => void>();
  private drawn: T;
  private resting = false;

  constructor(public value: T) {
    this.drawn = value;
  }

  set(value: T): void {
    this.value = value;
    if (this.resting || value === this.drawn) return;
    [this.drawn, this.resting] = [value, true];
    for (const listener of this.listeners) listener();
    setTimeout(() => {
      this.resting = false;
      this.set(this.value);
    }, batchMs);
  }

  subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  read = (): T => this.drawn;
}

export function useStore<T>(store: Store<T>): T {
  return useSyncExternalStore(store.subscribe, store.read);
}
