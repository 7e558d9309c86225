/** Upgrade of a running group call (TS 23.379 10.11.2.2). An emergency, and a further raise, follow the same steps. */
import { outranks, type CallRequest } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import type { GroupPlace } from '../../state/place.js';
import { outside } from '../../state/sets.js';
import type { GroupCall } from '../../state/shapes.js';
import { audienceAt, callOn } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { preempt } from '../steps/bearer-capacity.js';
import { drawOut, hasEnoughEmergencies, sortOut } from '../steps/call-limits.js';
import { hurryFlows, requestBearers } from '../steps/flow.js';
import { admit, turnAway } from '../steps/joining.js';
import { openOnGroup, raiseNewsOf, type Press } from '../steps/recording-request.js';

export function upgradeGroupCall(
  draft: Draft,
  press: Press<GroupPlace>,
  request: CallRequest,
  call: GroupCall,
): void {
  const { userId, place, functionalAlias } = press;
  const { type } = request;
  const flow = traitsOf[type].onGroup.upgrade;
  const rises = outranks(type, call.type);
  const raise = raiseNewsOf(draft.state, press);
  const news = { call: rises ? 'upgraded' : null, groupState: raise !== undefined, raise } as const;
  if (rises) hurryFlows(draft, place);
  openOnGroup(draft, flow, press, request.initiatedAt);

  const present = callOn(draft.state, place.groupId) ?? call;
  const seat = rises ? { ...present, type } : present;
  // Rule 8: it goes to every affiliated member, also those who had declined or left the call.
  const absent = outside(audienceAt(draft.state, place), present.participants.add(userId));
  const { seated, passedOver } = sortOut(draft.state, seat, absent);
  const added = seated.filter((member) => !present.members.has(member));
  if (rises) {
    const takeOver = traitsOf[type].isBroadcast && { originator: userId, functionalAlias };
    draft.emitIn(call, 'mcptt.call.upgraded.v1', { type, added, passedOver, ...takeOver });
  } else if (added.length > 0 || passedOver) {
    draft.emitIn(call, 'mcptt.call.reinvited.v1', { added, passedOver });
  }
  drawOut(draft, seat, seated);
  for (const other of rises ? present.participants.delete(userId) : []) {
    if (hasEnoughEmergencies(draft.state, seat, other))
      turnAway(draft, seat, other, 'parallel-emergency-calls');
  }
  preempt(draft, seat, added.length);
  admit(draft, seat, userId);
  const floorRequested = request.implicitFloorRequest ?? false;
  requestBearers(draft, place, { admit: added }, { flow, news, floorRequested });
}
