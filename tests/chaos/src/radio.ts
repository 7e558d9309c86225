/** One simulated radio: its buttons and its answers, each written down in the history. */
import { randomUUID } from 'node:crypto';
import type { CallResult, Client, Frame, Notification } from '@mcptt/client';
import { holds, teamOf, type Person } from './cast.js';
import { exchange, raiseNames, type Command, type History } from './history.js';
import type { Random } from './random.js';

export type Intent = Pick<Command, 'name' | 'groupId' | 'to' | 'seenFlowId'>;

export interface Surroundings {
  history: History;
  /** A number that no other command has, and greater than all before. */
  nextSerial: () => number;
  /** For imports. */
  admin: Client;
}

export class Radio {
  /** By group, and under the user's own id for their own emergency: the latest raise on its display. */
  readonly latestSeen = new Map<string, string | undefined>();
  /** When it sent the command whose answer it is waiting for. */
  waitingSince = Infinity;
  private readonly answered = new Set<string>();

  constructor(
    readonly person: Person,
    readonly api: Client,
    private readonly random: Random,
    private readonly around: Surroundings,
  ) {}

  async press(intent: Intent, api = this.api): Promise<Command> {
    const { name } = intent;
    const { id: userId } = this.person;
    const serial = this.around.nextSerial();
    const raises = raiseNames.some((raise) => raise === name);
    const asked = {
      ...intent,
      userId,
      mark: new Date(Date.UTC(2001, 0) + serial).toISOString(),
      location: raises ? { latitude: 50 + serial / 1e6, longitude: 8 } : undefined,
      mustSucceed: raises && holds(userId, 'alert'),
    };
    this.waitingSince = Date.now();
    const [result, answer] = await exchange(() => this.send(api, asked));
    this.waitingSince = Infinity;
    const { call, warnings } = (answer ?? {}) as Partial<CallResult>;
    const absorbed = warnings?.some(({ code }) => code === 'emergency-in-progress');
    const command = { ...asked, ...result, callId: call?.id, absorbed };
    this.around.history.commands.push(command);
    if (command.outcome === 'confirmed' && raises && name !== 'peril')
      this.latestSeen.set(userId, result.flowId);
    return command;
  }

  async hangUp(callId: string): Promise<void> {
    const [result] = await exchange(() => this.api.end(callId));
    this.around.history.steps.push({ type: 'call.end-requested', userId: this.person.id, callId, ...result });
  }

  async move(groupId: string, affiliates: boolean): Promise<void> {
    const { id: userId } = this.person;
    // Without a key, an attempt that a paused gateway holds could undo the next move.
    const api = this.api.with({ 'idempotency-key': randomUUID() });
    const [result] = await exchange(() =>
      affiliates ? api.affiliate(groupId, userId) : api.deaffiliate(groupId, userId),
    );
    this.around.history.moves.push({ userId, groupId, affiliates, ...result });
  }

  /** The device answers each flow once, and then perhaps its user does. */
  async hear(frame: Frame): Promise<void> {
    const states = frame.type === 'snapshot' ? frame.groups : [frame.state];
    for (const state of states)
      if (state && 'groupId' in state)
        this.latestSeen.set(state.groupId, (state.emergency ?? state.imminentPeril)?.flowId);

    if (frame.type === 'snapshot' || !frame.acknowledge || !frame.flowId) return;
    const { flowId, groupId, type } = frame;
    if (this.answered.has(flowId)) return;
    this.answered.add(flowId);

    const answeredBy = teamOf(groupId)?.answeredBy ?? this.random.pick(['people', 'people', 'nobody']);
    if (answeredBy === 'nobody') return;
    const isAwaited = type !== 'alert.raised' && this.person.role !== 'rover';
    await this.acknowledge(flowId, true, !isAwaited);
    if (answeredBy === 'people' && showsItsRaise(frame) && this.random.between(1, groupId ? 4 : 2) === 1)
      await this.acknowledge(flowId, false, true);
  }

  private async acknowledge(flowId: string, automatic: boolean, mayBeMoot: boolean): Promise<void> {
    const [result] = await exchange(() => this.api.acknowledge(flowId, { automatic }));
    const step = { ...result, userId: this.person.id, flowId, automatic, mayBeMoot };
    this.around.history.steps.push({ type: 'member.acknowledged', ...step });
  }

  private send(
    api: Client,
    command: Intent & Pick<Command, 'userId' | 'mark' | 'location'>,
  ): Promise<object> {
    const { name, userId, groupId = '', to = '', mark: initiatedAt, location, seenFlowId } = command;
    const raise = { initiatedAt, location };
    const cancel = { initiatedAt, seenFlowId };
    switch (name) {
      case 'peril':
        return api.groupCall({ groupId, type: 'imminent-peril', ...raise });
      case 'emergency':
        return api.groupCall({ groupId, type: 'emergency', implicitFloorRequest: true, ...raise });
      case 'alert':
        return api.alert({ groupId, ...raise });
      case 'private':
        return api.privateCall({ to, type: 'emergency', ...raise });
      case 'call':
        return api.groupCall({ groupId, initiatedAt });
      case 'cancel peril':
        return api.cancel(groupId, 'imminent-peril', cancel);
      case 'cancel emergency':
        return api.cancel(groupId, 'emergency', cancel);
      case 'clear':
        return api.cancelUserEmergency(userId, cancel);
      case 'import':
        return this.around.admin.importDirectory(new Blob([`id,name\n${userId},${initiatedAt}`]));
    }
  }
}

/** A person answers a raise by its own flow, so the checks know which one they meant. */
function showsItsRaise({ flowId, raise, alert, call, state }: Notification): boolean {
  const peril = state && 'groupId' in state ? state.imminentPeril : undefined;
  return [raise, alert, call?.raised, state?.emergency, peril].some((shown) => shown?.flowId === flowId);
}
