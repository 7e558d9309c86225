/** Upgrade of a private call to emergency (TS 23.379 10.11.3.2). */
import { accept, type CallRequest, type Outcome, type Salvaged } from '@mcptt/contracts';
import type { PrivateCall } from '../../state/shapes.js';
import { otherParty, placeOf } from '../../state/state.js';
import type { Draft } from '../draft.js';
import { authorisePrivateCall } from '../steps/authorisation.js';
import { checkParty } from '../steps/checks.js';
import { confirm, hurryFlows, recordPress, tell } from '../steps/flow.js';
import { admit } from '../steps/joining.js';
import { usableCallParts } from '../steps/optional-parts.js';
import { addsInitiator, raiseNewsOf, recordRequest, type Admitted } from '../steps/recording-request.js';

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
  const to = otherParty(call, userId);
  const parts = usableCallParts(draft, userId, { to }, input);
  const press = { ...parts, userId, place, to, requestedType: type };
  const isRepeat = !addsInitiator(draft.state, press);
  const news = {
    call: isRepeat ? 'changed' : 'upgraded',
    groupState: false,
    raise: raiseNewsOf(draft.state, press),
  } as const;

  // A callee who presses while it rings has answered it.
  admit(draft, call, userId);
  hurryFlows(draft, place);
  recordPress(draft, flow, place, initiatedAt);
  recordRequest(draft, flow, press);
  if (call.type !== type) draft.emitIn(call, 'mcptt.call.upgraded.v1', { type, added: [] });
  tell(draft, place, { flow, news, floorRequested });
  // The bearers are raised already, or will be by the first press, so a repeat has nothing to wait for.
  if (isRepeat) confirm(draft, place, { flow, news, floorRequested });
  return accept({ callId: call.id, created: false, warnings: parts.warnings });
}
