import {
  ProblemError,
  unwrap,
  type Caller,
  type Claim,
  type Precedence,
  type Problem,
} from '@mcptt/contracts';
import { within } from '@mcptt/event-store';
import { Host } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import { revoked, type Session } from '../callers/session.js';
import { Hub } from '../notices/hub.js';
import { Gate, type Leave, type Line } from './gate.js';
import { RateLimit, rateLimited } from './rate-limit.js';

type Asked = { claim?: Claim } & Record<string, unknown>;

const overloaded: Problem = {
  code: 'overloaded',
  detail: 'The system is busy with more urgent work; nothing was done.',
};
const askWithinMs = 200;
const skipped: Leave = () => undefined;

/** Who waits and who is turned away, when there is more to do than can be done (R-5.7.2.2.1-004). */
@Injectable()
export class Admission {
  private readonly gate: Gate;

  constructor(
    private readonly host: Host,
    private readonly hub: Hub,
    private readonly rateLimit: RateLimit,
  ) {
    this.gate = new Gate(host.settings.concurrency);
  }

  /** Opening a stream, or a call's audio, is work too. Without one a member cannot be reached. */
  async admitStream(session: Session, callId?: string): Promise<Leave> {
    const isSignalling = this.hub.urgentIds.has(callId);
    const leave = await this.admit(session, isSignalling ? 'signalling' : 'streams', { callId });
    if (typeof leave !== 'function') throw new ProblemError(leave);
    return leave;
  }

  /** `id` is that of the flow or call which the request acts on. */
  admitRequest(
    session: Session,
    what: { route: string; id?: string; claim?: Claim },
  ): Promise<Leave | Problem> {
    const isSignalling = !what.claim && this.hub.urgentIds.has(what.id);
    return this.admit(session, isSignalling ? 'signalling' : 'ordinary', what);
  }

  /** Gives the way to leave, or the reason for turning the caller away. A slow body or a long line outlasts no revocation. */
  private async admit(session: Session, line: Line, what: Asked): Promise<Leave | Problem> {
    const leave = await this.takeTurn(session.caller, line, what);
    if (typeof leave !== 'function' || !session.isRevoked()) return leave;
    leave();
    return revoked;
  }

  private async takeTurn(caller: Caller, line: Line, what: Asked): Promise<Leave | Problem> {
    const withinRate =
      this.rateLimit.allows(caller) || (line === 'signalling' && this.rateLimit.excuses(caller, what));
    const place = withinRate ? this.gate.tryEnter() : undefined;
    if (place) return place;

    const precedence = what.claim ? await this.precedenceOf(caller, what.claim) : 'none';
    if (withinRate && (precedence === 'first' || precedence === 'repeat')) return skipped;
    if ((precedence === 'first' || precedence === 'unknown') && this.rateLimit.excuses(caller, what))
      return skipped;
    return withinRate ? ((await this.gate.enter(line)) ?? overloaded) : rateLimited;
  }

  /** An emergency does not wait for a copy of call control that is slow to say. */
  private async precedenceOf({ userId }: Caller, claim: Claim): Promise<Precedence | 'unknown'> {
    const answer = this.host.peers['call-control'].getPrecedence({ userId, claim }).then(unwrap);
    return (
      (await within(
        askWithinMs,
        answer.catch(() => undefined),
      )) ?? 'unknown'
    );
  }
}
