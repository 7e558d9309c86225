/** What the PCF tells us unasked (TS 29.514 4.2.5). Its enumerations are open, so unknown values are passed over. */
import { excerpt } from '@mcptt/contracts';
import { z } from 'zod';
import type { Report } from '../rules/app-sessions.js';

const Termination = z.object({ termCause: z.string(), resUri: z.string() });
const Events = z.object({
  evSubsUri: z.string(),
  evNotifs: z.array(z.object({ event: z.string() })),
  qncReports: z.array(z.object({ notifType: z.string() })).default([]),
});

export interface Notification {
  appSessionId?: string;
  report?: Report;
  detail?: string;
}

const idIn = (uri: string): string | undefined => /\/app-sessions\/(\w[\w.~:@-]*)/.exec(uri)?.[1];

/** Told apart by the body: free5GC leaves `/notify` and `/terminate` off the path. Undefined if it is neither. */
export function readNotification(body: unknown): Notification | undefined {
  const termination = Termination.safeParse(body).data;
  if (termination) {
    const detail = `The PCF ended the app session: ${excerpt(termination.termCause)}.`;
    return { appSessionId: idIn(termination.resUri), report: 'lost', detail };
  }

  const events = Events.safeParse(body).data;
  if (!events) return undefined;
  const appSessionId = idIn(events.evSubsUri);
  const has = (name: string): boolean => events.evNotifs.some(({ event }) => event === name);
  const guarantee = has('QOS_NOTIF') ? events.qncReports.at(-1)?.notifType : undefined;

  if (has('FAILED_RESOURCES_ALLOCATION'))
    return { appSessionId, report: 'lost', detail: 'The network could not allocate it.' };
  if (guarantee === 'NOT_GUARANTEED') {
    return {
      appSessionId,
      report: 'not-guaranteed',
      detail: 'The network cannot guarantee its bit rate at present.',
    };
  }
  if (has('SUCCESSFUL_RESOURCES_ALLOCATION') || guarantee === 'GUARANTEED')
    return { appSessionId, report: 'allocated' };
  return { appSessionId };
}
