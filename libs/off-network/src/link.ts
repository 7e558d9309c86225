/** What a device needs of its radio and of its clock. */

export interface Channel {
  address: string;
  port: number;
}

export interface Link {
  /** Delivers other devices' datagrams, never one's own. Gives a function that stops it. */
  listen(channel: Channel, receive: (datagram: Buffer) => void): () => void;
  send(channel: Channel, datagram: Buffer, priority: number): void;
  /** Called at each change of a group's call type, before anything is sent at the new priority. */
  setPriority(address: string, priority: number): void;
}

/** ProSe per-packet priority: 1 is the highest of 8. The standard leaves the values to configuration. */
export const defaultPriorities = { emergency: 1, 'imminent-peril': 2, normal: 5 };

export const monpPort = 8809;

export interface Clock {
  /** Milliseconds that never go back. */
  steady(): number;
  /** Milliseconds since 1970. */
  calendar(): number;
  /** Gives a function that cancels it. */
  after(ms: number, action: () => void): () => void;
}

export const systemClock: Clock = {
  steady: () => performance.now(),
  calendar: () => Date.now(),
  after(ms, action) {
    const timer = setTimeout(action, Math.min(Math.ceil(ms), 2 ** 31 - 1));
    return () => clearTimeout(timer);
  },
};
