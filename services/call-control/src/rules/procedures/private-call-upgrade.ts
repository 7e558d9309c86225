/** Upgrade of a private call to emergency (TS 23.379 10.11.3.2). */
import { accept, type CallRequest, type Outcome, type Salvaged } from '@mcptt/contracts';
import { otherParty, placeOf, type PrivateCall } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { authorisePrivateCall } from '../steps/authorisation.js';
import { checkParty } from '../steps/checks.js';
import { hurryFlows, recordPress, tell } from '../steps/flow.js';
import { admit } from '../steps/joining.js';
import { usableCallParts } from '../steps/optional-parts.js';
import { changesState, recordRequest, type Admitted } from '../steps/recording-request.js';

const flow = 'emergency-private-upgrade';

export function upgradePrivateCall(
  draft: Draft,
  userId: string,
  call: PrivateCall,
  input: Salvaged<CallRequest>,
): Outcome<Admitted> {
  const { type, initiatedAt, implicitFloorRequest: floorRequested = false } = input.request;
  const authorised = checkParty(call, userId) ?? authorisePrivateCall(draft.state, userId, type);
  if (!authorised.ok) return authorised;

  const place = placeOf(call);
  const parts = usableCallParts(draft.state, userId, undefined, input);
  const press = { ...parts, userId, place, to: otherParty(call, userId), requestedType: type };
  const isNews = changesState(draft.state, press);

  // A callee who presses while it rings has answered it.
  admit(draft, call, userId);
  hurryFlows(draft, place);
  recordPress(draft, flow, place, initiatedAt);
  recordRequest(draft, flow, press);
  if (call.type !== type) draft.emitIn(call, 'mcptt.call.upgraded.v1', { type, added: [] });
  if (isNews) tell(draft, place, { flow, news: { call: 'upgraded', groupState: false }, floorRequested });
  return accept({ callId: call.id, created: false, warnings: parts.warnings });
}
