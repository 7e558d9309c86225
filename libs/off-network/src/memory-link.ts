import { systemClock, type Clock, type Link } from './link.js';

/** The delay of a datagram from one device to another in milliseconds, or undefined if it is lost. */
export type Weather = (from: string, to: string, datagram: Buffer) => number | undefined;

/** A simulated radio channel, for tests and demonstrations. */
export class MemoryNetwork {
  weather: Weather = () => 1;
  private readonly listeners = new Set<{ name: string; key: string; receive: (datagram: Buffer) => void }>();

  constructor(private readonly clock: Clock = systemClock) {}

  /** `priorities` has each that the device handed over. */
  link(name: string): Link & { priorities: number[] } {
    const priorities: number[] = [];
    return {
      priorities,
      setPriority: (_address, priority) => priorities.push(priority),
      listen: ({ address, port }, receive) => {
        const listener = { name, key: `${address} ${port}`, receive };
        this.listeners.add(listener);
        return () => this.listeners.delete(listener);
      },
      send: ({ address, port }, datagram) => {
        for (const listener of this.listeners) {
          if (listener.name === name || listener.key !== `${address} ${port}`) continue;
          const delayMs = this.weather(name, listener.name, datagram);
          if (delayMs !== undefined)
            this.clock.after(delayMs, () => this.listeners.has(listener) && listener.receive(datagram));
        }
      },
    };
  }
}
