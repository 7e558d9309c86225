import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type Client, eventually } from '@mcptt/client';
import { streamProtocol, type CallResult } from '@mcptt/contracts';
import { Audience, post } from './audience.js';

export interface Contender {
  audience: Audience;
  /** Notifies every member once, returns to rest, and gives the milliseconds until the last was notified. */
  round: () => Promise<number>;
  close(): void;
}

interface Emergency {
  callId: string;
  ms: number;
  finish: (how?: { settle: boolean }) => Promise<void>;
}

async function forEach<T>(items: T[], action: (item: T) => Promise<unknown>): Promise<void> {
  const atOnce = 32;
  for (let start = 0; start < items.length; start += atOnce)
    await Promise.all(items.slice(start, start + atOnce).map(action));
}

/** An emergency call by one user, to a group of this many other members, all affiliated and connected. */
export async function product(
  admin: Client,
  members: number,
  withDevices = false,
): Promise<Contender & { raise(): Promise<Emergency> }> {
  const [groupId, caller] = [`group-of-${members}`, `caller-to-${members}`];
  const ids = Array.from({ length: members }, (_, index) => `member-${index}-of-${members}`);
  await admin.putUser(caller, { permissions: ['emergency-group-call'] });
  await forEach(ids, (id) => admin.putUser(id));
  await admin.putGroup(groupId, { members: [caller, ...ids].map((userId) => ({ userId })) });

  if (withDevices) {
    await forEach([...[caller, ...ids].entries()], ([index, id]) =>
      admin.registerDevice(id, { address: `2001:db8::${index + 1}`, supi: `imsi-00101${1e9 + index}` }),
    );
  }

  const audience = new Audience();
  await forEach(ids, async (subject) => {
    await admin.affiliate(groupId, subject);
    const { token } = await admin.issueToken({ subject });
    await audience.connect(`${admin.url}/v1/stream`, [streamProtocol, `bearer.${token}`]);
  });

  const api = admin.as((await admin.issueToken({ subject: caller })).token);
  const body = JSON.stringify({ groupId, type: 'emergency' });
  async function raise(): Promise<Emergency> {
    const { ms, result } = await audience.time('call.incoming', () =>
      post(`${api.url}/v1/group-calls`, api.token, body),
    );
    const callId = (JSON.parse(result) as CallResult).call.id;
    async function finish({ settle } = { settle: true }): Promise<void> {
      await audience.time('call.ended', () => api.end(callId));
      await api.cancel(groupId, 'emergency');
      const { flowId } = await api.cancelUserEmergency(caller);
      if (!settle) return;
      // At rest means that bearer policy and audit have nothing left to do.
      await eventually(async () => {
        const { events } = await admin.flow(flowId);
        if (new Set(events.map((event) => event.source)).size < 2) throw new Error('the trail is behind');
      });
    }
    return { callId, ms, finish };
  }

  return {
    audience,
    raise,
    async round() {
      const { ms, finish } = await raise();
      await finish();
      return ms;
    },
    close: () => audience.close(),
  };
}

/** The bare server, sending this frame to as many sockets. */
export async function baseline(databaseUrl: string, members: number, frame: string): Promise<Contender> {
  const server = fork(new URL('baseline-server.js', import.meta.url), { env: { DATABASE_URL: databaseUrl } });
  const [port] = (await once(server, 'message')) as [number];
  const url = `http://127.0.0.1:${port}`;
  const audience = new Audience();
  await forEach(Array.from({ length: members }), () => audience.connect(url));
  return {
    audience,
    round: async () => (await audience.time('call.incoming', () => post(url, 'none', frame))).ms,
    close() {
      audience.close();
      server.kill();
    },
  };
}
