import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type Client, eventually } from '@mcptt/client';
import { streamProtocol, type CallResult } from '@mcptt/contracts';
import { Audience } from './audience.js';
import { forEach } from './crews.js';
import { Wire } from './wire.js';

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

export type Product = Contender & { raise(): Promise<Emergency> };

/** An emergency call by one user, to a group of this many other members, all affiliated and connected. */
export async function product(
  admin: Client,
  members: number,
  { withDevices = false, acknowledging = false, name = `of-${members}` } = {},
): Promise<Product> {
  const [groupId, caller] = [`group-${name}`, `caller-${name}`];
  const ids = Array.from({ length: members }, (_, index) => `member-${index}-${name}`);
  await admin.putUser(caller, { permissions: ['emergency-group-call'] });
  await forEach(ids, (id) => admin.putUser(id));
  await admin.putGroup(groupId, { members: [caller, ...ids].map((userId) => ({ userId })) });

  if (withDevices) {
    await forEach([...[caller, ...ids].entries()], ([index, id]) =>
      admin.registerDevice(id, { address: `2001:db8::${index + 1}`, supi: `imsi-00101${1e9 + index}` }),
    );
  }

  const [audience, wire] = [new Audience(), new Wire(admin.url)];
  await forEach(ids, async (subject) => {
    await admin.affiliate(groupId, subject);
    const { token } = await admin.issueToken({ subject });
    const acknowledge = (flowId: string): Promise<string> =>
      wire.demand(`/v1/flows/${flowId}/acknowledge`, token);
    await audience.connect(
      `${admin.url}/v1/stream`,
      [streamProtocol, `bearer.${token}`],
      acknowledging ? acknowledge : undefined,
    );
  });

  const api = admin.as((await admin.issueToken({ subject: caller })).token);
  const body = JSON.stringify({ groupId, type: 'emergency' });
  async function raise(): Promise<Emergency> {
    const { ms, result } = await audience.time('call.incoming', () =>
      wire.demand('/v1/group-calls', api.token, body),
    );
    const callId = (JSON.parse(result) as CallResult).call.id;
    async function finish({ settle } = { settle: true }): Promise<void> {
      await Promise.all(audience.acknowledgements.splice(0));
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
    close() {
      audience.close();
      wire.close();
    },
  };
}

/** One of this folder's servers, in a process of its own. */
export async function startServer(
  file: string,
  databaseUrl: string,
): Promise<{ url: string; wire: Wire; close(): void }> {
  const server = fork(new URL(file, import.meta.url), { env: { DATABASE_URL: databaseUrl } });
  const url = `http://127.0.0.1:${((await once(server, 'message')) as [number])[0]}`;
  const wire = new Wire(url);
  return {
    url,
    wire,
    close() {
      wire.close();
      server.kill();
    },
  };
}

/** The bare server, sending this frame to as many sockets. */
export async function baseline(
  databaseUrl: string,
  members: number,
  frame: string,
  acknowledging: boolean,
): Promise<Contender> {
  const server = await startServer('baseline-server.js', databaseUrl);
  const audience = new Audience();
  const acknowledge = (flowId: string): Promise<string> => server.wire.demand('/acknowledge', 'none', flowId);
  await forEach(Array.from({ length: members }), () =>
    audience.connect(server.url, [], acknowledging ? acknowledge : undefined),
  );
  return {
    audience,
    async round() {
      const { ms } = await audience.time('call.incoming', () => server.wire.demand('/', 'none', frame));
      await Promise.all(audience.acknowledgements.splice(0));
      return ms;
    },
    close() {
      audience.close();
      server.close();
    },
  };
}
