/** An emergency alert by itself (TS 24.379 12.1.3.1). Rule 12: it starts no call, and changes no group's state. */
import {
  accept,
  stepOf,
  type AlertRequest,
  type AlertResult,
  type Outcome,
  type Salvaged,
} from '@mcptt/contracts';
import { onGroup } from '../../state/place.js';
import { alertView } from '../../state/views.js';
import type { Draft } from '../draft.js';
import { affiliateImplicitly } from '../steps/affiliating.js';
import { checkAlert, noTargetGroup, targetGroup } from '../steps/authorisation.js';
import { checkMember } from '../steps/checks.js';
import { recordPress } from '../steps/flow.js';
import { enterLate } from '../steps/joining.js';
import { usableRaiseParts } from '../steps/optional-parts.js';
import { recordAlert, enterEmergency } from '../steps/user-emergency.js';

const flow = 'emergency-alert';

export function raiseAlert(
  draft: Draft,
  userId: string,
  input: Salvaged<AlertRequest>,
): Outcome<Omit<AlertResult, 'flowId'>> {
  const groupId = targetGroup(draft.state, userId, 'emergency', input.request.groupId);
  if (!groupId) return noTargetGroup(userId);
  const refusal = checkMember(draft.state, groupId, userId) ?? checkAlert(draft.state, userId, groupId);
  if (refusal) return refusal;

  const { warnings, inContact, ...particulars } = usableRaiseParts(draft, userId, { groupId }, input);
  const sender = { userId, groupId, ...particulars };
  recordPress(draft, flow, onGroup(groupId), input.request.initiatedAt);
  const alertId = recordAlert(draft, { ...stepOf(flow, 'requested'), ...sender, inContact, warnings });
  const alert = draft.state.alerts.get(alertId);
  if (!alert) throw new RangeError('the alert was not kept');
  enterEmergency(draft, sender);
  if (affiliateImplicitly(draft, flow, groupId, userId)) enterLate(draft, groupId, userId);
  return accept({ alert: alertView(draft.state, alert), warnings });
}
