import { limits, type Notification } from '@mcptt/contracts';
import { idsOf } from '../state/place.js';
import type { LiveCall } from '../state/shapes.js';
import { placeOf, type State } from '../state/state.js';
import { callView } from '../state/views.js';

export type Content = Omit<Notification, 'cursor' | 'time'>;

/** A notification that has yet to get its cursor. */
export interface Addressed {
  to: readonly string[];
  content: Content;
  /** False for a variant of a frame that monitors get in another form. */
  monitors?: false;
  except?: string;
}

export function about(state: State, call: LiveCall): Pick<Content, 'groupId' | 'call'> {
  return { groupId: idsOf(placeOf(call)).groupId, call: callView(state, call) };
}

/** A frame that names its receiver; or, for very many, one frame that names nobody. */
export function toEach(userIds: string[], content: Content): Addressed[] {
  if (userIds.length > limits.idsPerNotification) return [{ to: userIds, content }];
  return userIds.map((userId) => ({ to: [userId], content: { ...content, userId } }));
}

/** Asks some to acknowledge. The user whom it is from is told too, on every device, but has nothing to acknowledge. */
export function asking(
  to: readonly string[],
  acknowledge: boolean,
  from: string | undefined,
  content: Content,
): Addressed[] {
  const asked = { to, except: from, content: { ...content, acknowledge } };
  return from
    ? [asked, { to: [from], monitors: false, content: { ...content, acknowledge: false } }]
    : [asked];
}
