import { z } from 'zod';
import { Authority, EndCause } from '../audit.js';
import { CallType, Floor, Ids, Location, Warning } from '../calls.js';
import { Group, User } from '../directory.js';
import type { FactOf } from './envelope.js';
import { FlowName, stepFields } from './flows.js';
import { refusalEvents } from './refusals.js';

const id = z.string();
const inGroup = z.object({ ...stepFields, groupId: id });
const inCall = inGroup.extend({ callId: id });
const inEpisode = z.object({ ...stepFields, groupId: id, episodeId: id, userId: id });

/** What the caller asked for, and what was dropped from it. */
const request = { requestedType: CallType, location: Location.optional(), warnings: z.array(Warning) };

const raised = inEpisode.extend(request);
const ended = inEpisode.extend({ cause: EndCause, authority: Authority, reason: z.string().nullable() });

/** What a flow has changed, and so what members are told. */
const News = z.object({
  call: z.enum(['started', 'upgraded', 'downgraded']).nullable(),
  groupState: z.boolean(),
});
export type News = z.infer<typeof News>;

/** All that is needed to finish a flow: after the bearer step, on any copy, after a restart. */
const Remainder = z.object({ flow: FlowName, news: News, floorRequested: z.boolean() });
export type Remainder = z.infer<typeof Remainder>;

export const LeaveCause = z.enum(['left', 'declined', 'deaffiliated', 'removed-from-group']);
export type LeaveCause = z.infer<typeof LeaveCause>;

export const episodeEvents = {
  'mcptt.imminent-peril.started.v1': raised,
  'mcptt.imminent-peril.initiator-added.v1': raised,
  'mcptt.imminent-peril.initiator-withdrawn.v1': inEpisode.extend({ reason: z.string().nullable() }),
  'mcptt.imminent-peril.ended.v1': ended,
  'mcptt.group-emergency.started.v1': raised,
  'mcptt.group-emergency.initiator-added.v1': raised,
  'mcptt.group-emergency.initiator-withdrawn.v1': inEpisode.extend({ reason: z.string().nullable() }),
  'mcptt.group-emergency.ended.v1': ended,
  'mcptt.user-emergency.started.v1': inEpisode,
  'mcptt.user-emergency.ended.v1': ended,
};

export const callControlEvents = {
  ...refusalEvents,
  ...episodeEvents,

  'mcptt.directory.user-applied.v1': z.object({ userId: id, revision: z.int(), user: User.nullable() }),
  'mcptt.directory.group-applied.v1': z.object({ groupId: id, revision: z.int(), group: Group.nullable() }),
  /** The group was deleted just as a state was raised on it. It stays until that state ends. */
  'mcptt.directory.group-retained.v1': z.object({ groupId: id, revision: z.int() }),

  'mcptt.affiliation.added.v1': inGroup.extend({ userId: id, implicit: z.boolean() }),
  'mcptt.affiliation.removed.v1': inGroup.extend({ userId: id, cause: LeaveCause }),
  'mcptt.user.group-selected.v1': z.object({ userId: id, groupId: id.nullable() }),

  /** A call request that raises nothing new. */
  'mcptt.call.requested.v1': inGroup.extend({ ...request, episodeId: id.optional() }),
  'mcptt.call.started.v1': inCall.extend({ type: CallType, originator: id, members: Ids }),
  'mcptt.call.upgraded.v1': inCall.extend({ type: CallType, added: Ids }),
  'mcptt.call.downgraded.v1': inCall.extend({ type: CallType }),
  'mcptt.call.late-entry.v1': inCall.extend({ userId: id }),
  'mcptt.call.joined.v1': inCall.extend({ userId: id }),
  'mcptt.call.left.v1': inCall.extend({ userId: id, cause: LeaveCause }),
  'mcptt.call.leave-requested.v1': inCall,
  'mcptt.call.end-requested.v1': inCall,
  'mcptt.call.ended.v1': inCall.extend({
    type: CallType,
    originator: id,
    cause: z.enum(['originator', 'admin', 'last-participant-left', 'group-deleted']),
  }),
  'mcptt.cancel.requested.v1': inEpisode,

  'mcptt.bearers.requested.v1': inCall.extend({
    level: CallType,
    admit: Ids,
    release: Ids,
    /** Present if the flow waits for the verdict. */
    wait: Remainder.extend({ deadline: z.string() }).optional(),
  }),
  /** The flow went on without bearer policy's verdict. */
  'mcptt.bearers.unconfirmed.v1': inCall.extend({ cause: z.enum(['timeout', 'overtaken']) }),

  'mcptt.flow.initiated.v1': inGroup.extend({ deviceTime: z.string() }),
  'mcptt.members.resolved.v1': inGroup.extend({ affiliated: z.int() }),
  'mcptt.members.told.v1': inGroup.extend({
    flow: FlowName,
    callId: id.nullable(),
    news: News,
    members: Ids,
    acknowledge: z.boolean(),
  }),
  'mcptt.member.notified.v1': inGroup.extend({ userId: id, deviceTime: z.string() }),
  'mcptt.member.acknowledged.v1': inGroup.extend({ userId: id }),
  'mcptt.member.declined.v1': inGroup.extend({ userId: id }),
  'mcptt.call.established.v1': inCall,
  'mcptt.flow.confirmed.v1': inGroup,
  /** `media: false`: the call goes on as signalling alone. `floor` answers an implicit floor request. */
  'mcptt.media.reported.v1': inCall.extend({ media: z.boolean(), floor: Floor.optional() }),
};
export type CallControlFact = FactOf<typeof callControlEvents>;
