import { ApiError, eventually, SimulatedRadio, type Client } from '@mcptt/client';
import { sampleUsers, type SampleUser } from '../sample.js';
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
      const count = (type: string): number =>
        flow.events.filter((event) => event.type === `mcptt.${type}.v1`).length;
      const told = flow.events.find((event) => event.type === 'mcptt.members.told.v1')?.data.members;
      const asked = Array.isArray(told) ? told.length : 0;
      const waited = count('bearers.requested') > 0;
      if (
        count('member.acknowledged') < asked ||
        count('bearers.adjusted') < count('bearers.requested') ||
        (waited && !told)
      ) {
        throw new Error('the flow did not finish');
      }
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

  async close(): Promise<void> {
    await Promise.all(Object.values(this.radios).map((radio) => radio.switchOff()));
  }
}
