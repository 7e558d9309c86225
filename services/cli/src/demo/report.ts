import { eventually, type Client } from '@mcptt/client';
import type { BearerPolicyFact, CallControlFact, CloudEvent, Episode } from '@mcptt/contracts';
import { short } from '../words.js';

function particulars(event: CloudEvent): string {
  const { type, data } = event as unknown as CallControlFact | BearerPolicyFact;
  switch (type) {
    case 'mcptt.request.refused.v1':
      return `${data.code}: ${short(event.actor)}`;
    case 'mcptt.bearers.adjusted.v1':
      return `${data.level}: ${data.priority.resPrio}, 5QI ${data.priority.qci}, ARP ${data.priority.arp}`;
    case 'mcptt.call.started.v1':
    case 'mcptt.members.told.v1':
      return data.members.length === 1 ? short(data.members[0]) : `${data.members.length} members`;
    case 'mcptt.members.resolved.v1':
      return `${data.affiliated} affiliated`;
    case 'mcptt.media.reported.v1':
      return data.media ? (data.floor ? `floor ${data.floor.result}` : '') : 'signalling only';
    case 'mcptt.bearers.unconfirmed.v1':
      return `went on without the verdict (${data.cause})`;
    case 'mcptt.member.acknowledged.v1':
      return `${short(event.actor)}${data.automatic ? "'s radio" : ''}`;
    default:
      return short(event.actor);
  }
}

/** A line for each step, in the order they began. A step that every member takes is one line, timed at the last. */
export function printFlow(events: CloudEvent[]): void {
  const start = Date.parse(events[0]?.time ?? '');
  const steps = events.filter((event) => 'step' in event.data || event.type === 'mcptt.request.refused.v1');
  const flow = steps[0]?.data.flow;
  if (typeof flow === 'string') console.log(`  flow ${flow}`);

  for (const type of new Set(steps.map((event) => event.type))) {
    const same = steps.filter((event) => event.type === type);
    const step = Number(same[0]?.data.step) || '';
    const elapsed = `+${Date.parse(same.at(-1)?.time ?? '') - start} ms`;
    const name = type.replace(/^mcptt\.|\.v\d+$/g, '').replace('.', ' ');
    console.log(
      `  ${String(step).padStart(4)} ${elapsed.padStart(8)}  ${name.padEnd(26)} ${same.map(particulars).join(', ')}`.trimEnd(),
    );
  }
}

function episodeLine(episode: Episode): string {
  const seconds = (Date.parse(episode.endedAt ?? '') - Date.parse(episode.initiatedAt)) / 1000;
  const ending = `${episode.endCause ?? ''} after ${seconds.toFixed(2)} s, on authority: ${episode.authority ?? ''}`;
  const who = `started by ${short(episode.initiatedBy).padEnd(14)} ended by ${short(episode.endedBy).padEnd(14)}`;
  return `  ${episode.kind.padEnd(17)} ${who} ${ending}${episode.reason ? ` ("${episode.reason}")` : ''}${episode.network === 'off' ? ' (off-network)' : ''}`;
}

export async function printEpisodes(admin: Client): Promise<void> {
  const episodes = await eventually(async () => {
    const { items } = await admin.episodes();
    if (
      items.some((episode) => episode.endedAt === null) ||
      !items.some((episode) => episode.offNetwork?.endSource === 'own')
    )
      throw new Error('the trail lacks the end of an episode');
    return items.toReversed();
  });
  console.log(`\nWho started and who ended each state:\n${episodes.map(episodeLine).join('\n')}`);

  const { valid, events, head, firstBroken } = await admin.verify();
  if (!valid) throw new Error(`the trail does not verify: ${firstBroken?.reason ?? ''}`);
  console.log(`\nThe trail's hash chain is valid: ${events} events, head ${head.slice(0, 16)}…`);
}
