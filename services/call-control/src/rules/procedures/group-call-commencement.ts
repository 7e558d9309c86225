/** Commencement of a group call, of any rank (TS 23.379 10.6.2.6.1.1 and 10.11.2.1). */
import { accept, stepOf, type CallRequest, type CallType, type Outcome } from '@mcptt/contracts';
import { traitsOf } from '../../state/call-types.js';
import { without } from '../../state/lists.js';
import type { GroupPlace } from '../../state/place.js';
import { listOf } from '../../state/sets.js';
import { definitionOf, groupOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { lacksBearers, preempt } from '../steps/bearer-capacity.js';
import { drawOut, obstacleTo, refusalFor, sortOut } from '../steps/call-limits.js';
import { requestBearers } from '../steps/flow.js';
import { openOnGroup, raiseNewsOf, type Admitted, type Press } from '../steps/recording-request.js';

export function commenceGroupCall(
  draft: Draft,
  press: Press<GroupPlace>,
  request: CallRequest,
): Outcome<Admitted> {
  const { userId: originator, place, functionalAlias, warnings } = press;
  const { onGroup, isPriority, isBroadcast } = traitsOf[request.type];
  const flow = onGroup.commencement;
  const raise = raiseNewsOf(draft.state, press);
  const news = { call: 'started', groupState: raise !== undefined, raise } as const;
  openOnGroup(draft, flow, press, request.initiatedAt);

  // Rule 6: a call inherits the rank of its group's state, and so the bearer priority (10.11.2.1.1 NOTE 2).
  const { raised, affiliated } = groupOf(draft.state, place.groupId);
  const type: CallType = isBroadcast || !raised ? request.type : raised.type;
  const seat = { id: draft.context.newId(), kind: place.kind, type };
  const { seated, passedOver } = sortOut(draft.state, seat, without(listOf(affiliated), originator));
  const members = [originator, ...seated];

  const obstacle = !isPriority && obstacleTo(draft.state, seat, originator);
  if (obstacle) return refusalFor(obstacle, originator);
  if (lacksBearers(draft.state, type, members.length, [originator]))
    return refusalFor('no-resources', originator);

  const { codec } = definitionOf(draft.state, place.groupId) ?? {};
  const call = { callId: seat.id, type, originator, functionalAlias, codec, members, passedOver };
  draft.emitAt(place, 'mcptt.call.started.v1', { ...stepOf(flow, 'authorised'), ...call });
  drawOut(draft, seat, members);
  preempt(draft, seat, members.length);
  const floorRequested = request.implicitFloorRequest ?? false;
  requestBearers(draft, place, { admit: members }, { flow, news, floorRequested });
  return accept({ callId: seat.id, created: true, warnings });
}
