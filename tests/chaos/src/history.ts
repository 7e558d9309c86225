/** What the radios asked, what they were answered and what they heard. */
import { ApiError, type Frame, type Location } from '@mcptt/client';

/** By the wall clock, which the radios share with the system. A request takes effect between its two times. */
export interface Exchange {
  /** `unknown`: the client gave up without an answer. */
  outcome: 'confirmed' | 'refused' | 'unknown';
  sentAt: number;
  /** Infinity, if none came. */
  answeredAt: number;
  flowId?: string;
  code?: string;
}

export const raiseNames = ['peril', 'emergency', 'alert', 'private'] as const;
export const otherNames = ['call', 'cancel peril', 'cancel emergency', 'clear'] as const;

export interface Command extends Exchange {
  name: (typeof raiseNames)[number] | (typeof otherNames)[number] | 'import';
  userId: string;
  /** Unique, and stored with the command's effect: the time of the press, or a display name. */
  mark: string;
  /** It raises something, and its user has the right. */
  mustSucceed: boolean;
  groupId?: string;
  /** The callee of a private call. */
  to?: string;
  /** Of a raise. Each lies north of all before it. */
  location?: Location;
  seenFlowId?: string;
  /** From its answer. */
  callId?: string;
  /** Its answer said that the group was in emergency already. */
  absorbed?: boolean;
}

/** An acknowledgement, or the end of a call. */
export interface Step extends Exchange {
  type: 'member.acknowledged' | 'call.end-requested';
  userId: string;
  callId?: string;
  automatic?: boolean;
  /** No flow waits for it, so it is taken without a trace if its raise is over or has this answer already. */
  mayBeMoot?: boolean;
}

export interface Move extends Exchange {
  userId: string;
  groupId: string;
  affiliates: boolean;
}

export interface History {
  commands: Command[];
  steps: Step[];
  /** Each user's are in order, and do not overlap. */
  moves: Move[];
  /** By user. */
  heard: Record<string, Frame[]>;
}

/** Makes a request, and says what became of it. */
export async function exchange<T extends object | undefined>(
  request: () => Promise<T>,
): Promise<[Exchange, T?]> {
  const sentAt = Date.now();
  try {
    const answer = await request();
    const { flowId } = (answer ?? {}) as { flowId?: string };
    return [{ outcome: 'confirmed', sentAt, answeredAt: Date.now(), flowId }, answer];
  } catch (error) {
    const { code, flowId } =
      error instanceof ApiError ? error.problem : { code: undefined, flowId: undefined };
    return code && code !== 'unavailable'
      ? [{ outcome: 'refused', sentAt, answeredAt: Date.now(), code, flowId }]
      : [{ outcome: 'unknown', sentAt, answeredAt: Infinity, code, flowId }];
  }
}
