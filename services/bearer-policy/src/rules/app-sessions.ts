/** What is known of each bearer's app session at the PCF. */
import type { BearerPolicyFact } from '@mcptt/contracts';
import type { Map as Table } from 'immutable';

export type SessionFact = Extract<BearerPolicyFact, { type: `mcptt.app-session.${string}` }>;
type DataOf<Name extends string> = Extract<SessionFact, { type: `mcptt.app-session.${Name}.v1` }>['data'];

export type Ask = DataOf<'requested'>['ask'];
export type Report = DataOf<'reported'>['report'];
export type Failure = Pick<DataOf<'failed'>, 'outcome' | 'detail'>;

export interface BearerId {
  callId: string;
  userId: string;
  /** Tells an app session that was left behind from the bearer's own. */
  orphan?: string;
}

export interface AppSession extends BearerId {
  groupId?: string;
  flowId: string;
  /** The last thing sent, and what came of it. */
  ask: Ask;
  answer: 'pending' | 'authorised' | Failure['outcome'];
  report?: Report;
  detail?: string;
  resource?: {
    uri: string;
    callbackId: string;
    prioritySupported: boolean;
    /** The last priority that the PCF agreed to. */
    resPrio: string;
    releasing?: boolean;
    /** A PATCH went unanswered, so it may yet take effect, whatever we send after it. */
    inDoubt?: boolean;
  };
}

export interface Sessions {
  readonly sessions: Table<string, AppSession>;
  /** The key of the session that has each resource's URI, and each callback id. */
  readonly owners: Table<string, string>;
}

export function keyOf({ callId, userId, orphan }: BearerId): string {
  return orphan ? `${callId} ${userId} ${orphan}` : `${callId} ${userId}`;
}

export function isSessionFact(fact: BearerPolicyFact): fact is SessionFact {
  return fact.type.startsWith('mcptt.app-session.');
}

export function evolveSessions(before: Sessions, fact: SessionFact): Sessions {
  const { type, data } = fact;
  const key = keyOf(data);
  const session = before.sessions.get(key);
  const change = (patch: Partial<AppSession>, { sessions, owners } = before): Sessions => ({
    sessions: session ? sessions.set(key, { ...session, ...patch }) : sessions,
    owners,
  });

  const changeResource = (patch: Partial<AppSession['resource']>): Partial<AppSession> =>
    session?.resource ? { resource: { ...session.resource, ...patch } } : {};
  const resPrio = session?.ask.resPrio ?? '';

  switch (type) {
    case 'mcptt.app-session.requested.v1': {
      const asked = {
        ...data,
        flowId: fact.correlationid,
        answer: 'pending',
        resource: session?.resource,
      } as const;
      return { sessions: before.sessions.set(key, asked), owners: before.owners };
    }
    case 'mcptt.app-session.orphaned.v1': {
      const { uri, ...about } = data;
      const resource = {
        uri,
        callbackId: about.orphan ?? '',
        prioritySupported: false,
        resPrio: about.ask.resPrio,
      };
      const orphan = { ...about, flowId: fact.correlationid, answer: 'authorised', resource } as const;
      return { sessions: before.sessions.set(key, orphan), owners: before.owners.set(uri, key) };
    }
    case 'mcptt.app-session.releasing.v1':
      return change(changeResource({ releasing: true }));
    case 'mcptt.app-session.created.v1': {
      const { uri, callbackId, prioritySupported } = data;
      // Open5GS reuses its ids after a restart: whoever had this URI has lost their app session.
      const { sessions, owners } = withoutResource(
        before,
        before.owners.get(uri) ?? '',
        'The PCF has forgotten it.',
      );
      return change(
        {
          answer: 'authorised',
          report: undefined,
          detail: undefined,
          resource: { uri, callbackId, prioritySupported, resPrio },
        },
        { sessions, owners: owners.set(uri, key).set(callbackId, key) },
      );
    }
    case 'mcptt.app-session.updated.v1':
      return change({
        answer: 'authorised',
        ...changeResource({ resPrio }),
        ...(session?.report === undefined && { detail: undefined }),
      });
    case 'mcptt.app-session.failed.v1': {
      const doubt = data.outcome === 'unanswered' && changeResource({ inDoubt: true });
      return change({ answer: data.outcome, detail: data.detail, ...doubt });
    }
    case 'mcptt.app-session.reported.v1':
      return change({ report: data.report, detail: data.detail });
    case 'mcptt.app-session.released.v1': {
      const { sessions, owners } = withoutResource(before, key, data.detail);
      return { sessions: data.wanted ? sessions : sessions.delete(key), owners };
    }
  }
}

function withoutResource({ sessions, owners }: Sessions, key: string, detail: string | undefined): Sessions {
  const session = sessions.get(key);
  if (!session?.resource) return { sessions, owners };
  const lost = {
    resource: undefined,
    report: undefined,
    answer: 'deferred',
    detail: detail ?? session.detail,
  } as const;
  return {
    sessions: sessions.set(key, { ...session, ...lost }),
    owners: owners.deleteAll([session.resource.uri, session.resource.callbackId]),
  };
}
