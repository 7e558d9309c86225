import { ApiError, eventually, raisesOf, SimulatedRadio, type Client } from '@mcptt/client';
import type { CloudEvent, NotificationType } from '@mcptt/contracts';
import { sampleUsers, type SampleUser } from '../sample.js';
import { newsWords, short } from '../words.js';
import { printFlow } from './report.js';

/** The sample brigade's simulated radios, and a way to play one action and show its flow. */
export class Stage {
  private constructor(
    readonly admin: Client,
    readonly radios: Record<SampleUser, SimulatedRadio>,
  ) {}

  static async open(admin: Client): Promise<Stage> {
    const radios = await Promise.all(
      sampleUsers.map(async (id) => [id, await SimulatedRadio.switchOn(admin, id)]),
    );
    return new Stage(admin, Object.fromEntries(radios) as Record<SampleUser, SimulatedRadio>);
  }

  /** Plays the action, waits for its last acknowledgement, and prints its flow as the trail has it. */
  async play<T extends { flowId?: string }>(story: string, action: () => Promise<T>): Promise<T> {
    console.log(`\n${story}`);
    const result = await action();
    const events = await eventually(async () => {
      const flow = await this.admin.flow(result.flowId ?? '');
      if (!isFinished(flow.events)) throw new Error('the flow did not finish');
      return flow.events;
    });
    printFlow(events);
    return result;
  }

  /** Plays an action that the rules must refuse. */
  async playRefused(story: string, action: () => Promise<unknown>): Promise<void> {
    await this.play(story, async () => {
      try {
        await action();
      } catch (error) {
        if (error instanceof ApiError) return error.problem;
        throw error;
      }
      throw new Error('this should have been refused');
    });
  }

  /** Waits until that radio has the notification, and prints it as its user reads it. */
  async hears(user: SampleUser, type: NotificationType, flowId?: string): Promise<void> {
    const frame = await this.radios[user].stream.heard(type, flowId);
    console.log(`  ${user.padEnd(14)} is told: ${newsWords(frame, short) ?? type}`);
  }

  /** The raise that this radio was shown in that flow, for its cancel to name. */
  async shown(user: SampleUser, flowId: string): Promise<string> {
    const { state } = await this.radios[user].stream.heard('group.state-changed', flowId);
    const [raise] = state ? raisesOf(state) : [];
    if (!raise) throw new Error(`${user} was shown no raise`);
    return raise.flowId;
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.radios).map((radio) => radio.switchOff()));
  }
}

/** Services' events reach the trail in any order, so every request must have its verdict, and the other way round. */
function isFinished(events: CloudEvent[]): boolean {
  const ofType = (type: string): CloudEvent[] => events.filter((event) => event.type === `mcptt.${type}.v1`);
  const requests = ofType('bearers.requested');
  const told = ofType('members.told')[0]?.data.members as string[] | undefined;
  return (
    events.some((event) => event.source === '/mcptt/call-control') &&
    ofType('bearers.adjusted').length === requests.length &&
    (!told || ofType('call.established').length + ofType('flow.confirmed').length > 0) &&
    events.filter((event) => event.data.mediaWait).length <= ofType('media.reported').length &&
    (told
      ? ofType('member.acknowledged').length >= told.length
      : !requests.some((request) => request.data.wait))
  );
}
