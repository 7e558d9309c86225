/** What the system says of itself once the faults are over. */
import { allOf, type Client } from '@mcptt/client';
import { publishers, serviceNames, sourceOf } from '@mcptt/contracts';
import type {
  Bearer,
  Call,
  CloudEvent,
  Episode,
  GroupState,
  Rebuilt,
  UserState,
  Verification,
} from '@mcptt/contracts';
import { runSql, type DistributedSystem } from '@mcptt/testing';

export interface Observation {
  trail: CloudEvent[];
  /** By source: how many events its own log holds. */
  logged: Record<string, number>;
  groups: GroupState[];
  users: UserState[];
  calls: Call[];
  bearers: Bearer[];
  openEpisodes: Episode[];
  verification: Verification;
  /** From every copy. */
  rebuilt: (Rebuilt & { service: string })[];
  parked: string[];
}

async function listOf<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}

async function liveCalls(admin: Client): Promise<Call[]> {
  return new Promise((resolve, reject) => {
    const subscription = admin.subscribe({
      reconnectForMs: 0,
      onFrame(frame) {
        if (frame.type === 'snapshot') resolve(frame.calls);
        void subscription.close();
      },
    });
    void subscription.closed.then(({ error }) => reject(error ?? new Error('no snapshot came')));
  });
}

export async function observe(
  system: DistributedSystem,
  groupIds: string[],
  userIds: string[],
  /** Added to at each look, because a rebuild mends what it finds. */
  rebuilt: Observation['rebuilt'],
): Promise<Observation> {
  const { admin, postgres, processes } = system;
  // Before the rebuilding, which would mend what these should show.
  const seen = {
    groups: await Promise.all(groupIds.map((groupId) => admin.groupState(groupId))),
    users: await Promise.all(userIds.map((userId) => admin.userState(userId))),
    calls: await liveCalls(admin),
    bearers: await listOf(allOf((page) => admin.bearers(page))),
    openEpisodes: await listOf(allOf((page) => admin.episodes({ ...page, open: true }))),
    verification: await admin.verify(),
  };

  const lines = (await (await admin.exportTrail()).text()).split('\n').filter(Boolean);
  const logged: Observation['logged'] = {};
  for (const publisher of publishers) {
    const [row] = await runSql<{ count: number }>(
      postgres.url,
      `SELECT count(*)::int FROM ${publisher.replace('-', '_')}.events`,
    );
    logged[sourceOf(publisher)] = row?.count ?? 0;
  }

  // The gateway takes turns over a service's copies.
  for (const { service } of processes.filter(
    (each) => each.service !== 'media' && each.service !== 'gateway',
  ))
    rebuilt.push({ service, ...(await admin.rebuild(service)) });
  const parked = await Promise.all(
    serviceNames.map((service) => listOf(allOf((page) => admin.parked(service, page)))),
  );

  const trail = lines.map((line) => (JSON.parse(line) as { event: CloudEvent }).event);
  return { ...seen, trail, logged, rebuilt, parked: parked.flat().map((message) => message.excerpt) };
}
