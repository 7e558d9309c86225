import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Client, eventually } from '@mcptt/client';
import { streamProtocol, type CallResult } from '@mcptt/contracts';
import { Audience, post } from './audience.js';

export interface Contender {
  audience: Audience;
  /** Notifies every member once, returns to rest, and gives the milliseconds until the last was notified. */
  round(): Promise<number>;
  close(): void;
}

async function forEach<T>(items: T[], action: (item: T) => Promise<unknown>): Promise<void> {
  const atOnce = 32;
  for (let start = 0; start < items.length; start += atOnce)
    await Promise.all(items.slice(start, start + atOnce).map(action));
}

/** An emergency call by one user, to a group of this many other members, all affiliated and connected. */
export async function product(admin: Client, members: number): Promise<Contender> {
  const [groupId, caller] = [`group-of-${members}`, `caller-to-${members}`];
  const ids = Array.from({ length: members }, (_, index) => `member-${index}-of-${members}`);
  await admin.putUser(caller, { permissions: ['emergency-group-call'] });
  await forEach(ids, (id) => admin.putUser(id));
  await admin.putGroup(groupId, { members: [caller, ...ids].map((userId) => ({ userId })) });

  const audience = new Audience();
  await forEach(ids, async (subject) => {
    await admin.affiliate(groupId, subject);
    const { token } = await admin.issueToken({ subject });
    await audience.connect(`${admin.url}/v1/stream`, [streamProtocol, `bearer.${token}`]);
  });

  const api = new Client(admin.url, (await admin.issueToken({ subject: caller })).token);
  const body = JSON.stringify({ groupId, type: 'emergency' });
  return {
    audience,
    async round() {
      const { ms, result } = await audience.time('call.incoming', () =>
        post(`${api.url}/v1/group-calls`, api.token, body),
      );
      await audience.time('call.ended', () => api.end((JSON.parse(result) as CallResult).call.id));
      await api.cancel(groupId, 'emergency');
      const { flowId } = await api.cancelUserEmergency(caller);
      // At rest means that bearer policy and audit have nothing left to do.
      await eventually(async () => {
        const { events } = await admin.flow(flowId);
        if (new Set(events.map((event) => event.source)).size < 2) throw new Error('the trail is behind');
      });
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
