import { raisesIn, raisesOf, RecentMap } from '@mcptt/client';
import type { AlertResult, CallResult, Frame, Notification, Raise } from '@mcptt/contracts';
import { Narrator } from '../narrator.js';
import { printable } from '../output.js';
import { short, type LaterRaise } from '../words.js';

const mostPlacesKept = 10_000;

function headline({ type, call, groupId, by, cause }: Notification): string {
  return [type, call?.type, groupId && `on ${short(groupId)}`, by && `by ${short(by)}`, cause && `(${cause})`]
    .filter(Boolean)
    .join(' ');
}

/** A terminal radio's screen. It remembers which raises it has shown, for a cancel to name (rule 24). */
export class Display {
  private readonly narrator = new Narrator(short);
  /** By group, by private call, and under the user's id for their own emergency. */
  readonly latest = new RecentMap<string, LaterRaise>(mostPlacesKept);

  constructor(private readonly userId: string) {}

  showFrame(frame: Frame): void {
    if (frame.type !== 'snapshot') console.log(printable(headline(frame)));
    for (const line of this.narrator.linesOf(frame)) console.log(line);
    this.note(raisesIn(frame));
    const states = frame.type === 'snapshot' ? frame.users : [frame.state];
    for (const state of states)
      if (state && 'userId' in state && state.userId === this.userId) this.showRaises(raisesOf(state));
  }

  /** The answer to a press may come before the frames about it. */
  showResult(result: CallResult | AlertResult): void {
    if ('alert' in result) console.log(`alert ${result.alert.id}: sent`);
    else
      console.log(`${result.call.type} call ${result.call.id}: ${result.call.endCause ?? result.call.state}`);
    for (const { detail } of result.warnings) console.log(`  warning: ${printable(detail)}`);
    this.showRaises(raisesOf('alert' in result ? result.alert : result.call));
  }

  showRaises(raises: Raise[]): void {
    for (const line of this.narrator.linesOfRaises(raises)) console.log(line);
    this.note(raises);
  }

  private noteOn(subject: string, raise: Raise): void {
    if (raise.raisedAt >= (this.latest.get(subject)?.raisedAt ?? '')) this.latest.set(subject, raise);
  }

  private note(raises: Raise[]): void {
    for (const raise of raises) {
      const { type, userId, groupId, callId } = raise;
      const place = groupId ?? callId;
      if (place && type !== 'alert') this.noteOn(place, raise);
      if (userId === this.userId && type !== 'imminent-peril') this.noteOn(userId, raise);
    }
  }
}
