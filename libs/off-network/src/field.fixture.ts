import { Device } from './device.js';
import { MemoryJournal } from './journal.js';
import { MemoryNetwork } from './memory-link.js';
import { decodeMonp } from './monp.js';

export const id = (name) => `sip:${name}@x.org`;
export const short = (uri) => uri?.slice(4, uri.indexOf('@'));
const raise = ['imminent-peril', 'emergency-group-call', 'alert'];

export function seeded(seed) {
  return () => {
    seed = (seed + 0x9e3779b9) | 0;
    const mixed = Math.imul(seed ^ (seed >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((again ^ (again >>> 15)) >>> 0) / 2 ** 32;
  };
}

export function profileOf(name, { group = {}, ...user } = {}) {
  const allowed = { allowEmergency: true, allowImminentPeril: true, allowAlert: true };
  const times = { emergencyTimeoutMs: null, imminentPerilTimeoutMs: null, maxTalkMs: 30_000 };
  const groups = ['g', 'h'].map((each, index) => ({
    id: id(each),
    multicastAddress: `239.0.0.${index + 1}`,
    codec: 'opus',
    ...allowed,
    ...times,
    ...group,
  }));
  const permissions =
    name === 'chief' ? [...raise, 'cancel-imminent-peril', 'cancel-group-emergency'] : raise;
  return { userId: id(name), priority: 0, permissions, selectedGroup: id('g'), groups, ...user };
}

/** Simulated devices on a simulated channel, in simulated time. */
export class Field {
  now = 0;
  devices = {};
  /** MONP messages as "<sender> <kind>", in the order sent. */
  sent = [];
  messages = [];
  private agenda = [];
  private setUps = {};
  readonly clock = {
    steady: () => this.now,
    calendar: () => 1_700_000_000_000 + this.now,
    after: (ms, action) => {
      const entry = { at: this.now + ms, action };
      this.agenda.splice(this.agenda.findLastIndex(({ at }) => at <= entry.at) + 1, 0, entry);
      return () => this.agenda.includes(entry) && this.agenda.splice(this.agenda.indexOf(entry), 1);
    },
  };
  readonly network = new MemoryNetwork(this.clock);

  constructor(readonly random = seeded(1)) {}

  add(name, { skewMs = 0, profile = {}, ...options } = {}) {
    const link = this.network.link(name);
    const send = (channel, datagram, priority) => {
      if (channel.port === 8809) {
        this.messages.push({ ...decodeMonp(datagram), priority });
        this.sent.push(`${name} ${this.messages.at(-1).type.replace(/^group-(call|emergency)-/, '')}`);
      }
      link.send(channel, datagram, priority);
    };
    const clock = { ...this.clock, calendar: () => this.clock.calendar() + skewMs };
    this.setUps[name] = {
      profile: profileOf(name, profile),
      link: { ...link, send },
      journal: new MemoryJournal(),
      clock,
      random: this.random,
      ...options,
    };
    return this.reboot(name);
  }

  reboot(name) {
    this.devices[name]?.close();
    const { journal, link } = this.setUps[name];
    const device = Object.assign(new Device(this.setUps[name]), { journal, link, phases: [], told: [] });
    device.on('call', ({ phase }) => device.phases.push(phase));
    device.on('call-type', ({ type, change, cause, user }) =>
      device.told.push([type, cause ?? change, short(user)].join(' ').trim()),
    );
    return (this.devices[name] = device);
  }

  /** Those named hear only each other, and so do the rest. With no names, the link heals. */
  partition(...names) {
    this.network.weather = (from, to) => (names.includes(from) === names.includes(to) ? 1 : undefined);
  }

  /** Lets time pass, and gives what was sent since it last did. */
  pass(ms) {
    const until = this.now + ms;
    while (this.agenda[0]?.at <= until) {
      const { at, action } = this.agenda.shift();
      this.now = at;
      action();
    }
    this.now = until;
    return this.sent.splice(0);
  }

  /** The different things that the devices believe, each as "<type> <who set it>". */
  views() {
    return [
      ...new Set(
        Object.values(this.devices).map(
          (device) => `${device.status().view.type} ${short(device.status().view.user)}`,
        ),
      ),
    ];
  }
}

export function field(names, options = {}) {
  const it = new Field();
  for (const name of names.split(' ')) it[name] = it.add(name, { ...options.all, ...options[name] });
  return it;
}

/** With an ordinary call that the first has started. */
export function inCall(names, options?) {
  const it = field(names, options);
  it[names.split(' ')[0]].call();
  it.pass(2_000);
  return it;
}
