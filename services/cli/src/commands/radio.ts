import { setTimeout as sleep } from 'node:timers/promises';
import { SimulatedRadio } from '@mcptt/client';
import { notificationTypes, StartupError, type CallType } from '@mcptt/contracts';
import { connectAs, subjectOf, type ConnectionOptions } from '../connection.js';
import { Lifetime } from '../lifetime.js';
import { printable } from '../output.js';
import { readPosition } from '../position.js';
import { prompt, type Verbs } from '../prompt.js';
import { cancelState, clearOwn } from '../radio/cancelling.js';
import { Recording } from '../radio/speech.js';
import { TerminalRadio } from '../radio/terminal-radio.js';
import { positionWords, raiseWords, short } from '../words.js';

export interface RadioOptions extends ConnectionOptions {
  record?: string;
}

export function radio(user: string | undefined, options: RadioOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const api = await connectAs(user, options);
    const { userId } = await api.userState(subjectOf(api));
    const recording = options.record === undefined ? undefined : lifetime.own(new Recording(options.record));
    const simulated = await SimulatedRadio.of(api, userId);
    console.log(
      `This is a simulated radio of ${userId}. It answers every call by itself; "acknowledge" is your own answer.`,
    );
    const set = lifetime.own(new TerminalRadio(simulated, recording));

    const lost = set.radio.stream.closed.then(() =>
      Promise.reject(new StartupError('The connection to the system was lost.')),
    );
    await Promise.race([prompt(verbsOf(set)), lost]);
  });
}

function verbsOf(set: TerminalRadio): Verbs {
  const { api, userId, stream } = set.radio;
  const now = (): string => new Date().toISOString();
  const call = (type: CallType, help: string): Verbs[string] => ({
    usage: '[group]',
    help,
    run: async (group) =>
      set.enter(await api.groupCall({ type, groupId: group || undefined, initiatedAt: now() })),
  });

  async function acknowledge(flowId: string): Promise<void> {
    const { waiting } = set.radio;
    const answered = await set.radio.acknowledge(flowId || undefined);
    if (answered.length === 0) console.log('no raise is waiting for your answer');
    for (const each of answered) {
      const raise = waiting.find((known) => known.flowId === each);
      console.log(
        printable(`acknowledged: ${raise ? raiseWords({ ...raise, acknowledgedBy: userId }, short) : each}`),
      );
    }
  }

  async function locate(text: string): Promise<void> {
    const [latitude, longitude, accuracy, altitude, ...more] = text.split(/[\s,]+/);
    if (more.length > 0)
      throw new Error('it takes a latitude, a longitude, an accuracy and an altitude, and no more');
    const location = readPosition(latitude, longitude, { accuracy, altitude });
    await api.reportLocation(userId, location);
    console.log(`reported: ${positionWords(location)}`);
  }

  async function end(): Promise<void> {
    const { call } = await api.end(set.call.id);
    if (call.state !== 'ended')
      console.log("you have left; the call goes on for another user's emergency or peril");
  }

  async function wait(what: string): Promise<void> {
    if (/^\d+(\.\d+)?$/.test(what)) return sleep(1000 * Number(what));
    const type = notificationTypes.find((known) => known === what);
    if (!type) throw new Error(`it takes a number of seconds, or one of ${notificationTypes.join(', ')}`);
    const heard = await stream.heard(type, undefined, 3600 * 1000);
    // The next wait is for a later one.
    stream.frames.splice(0, stream.frames.indexOf(heard) + 1);
    await set.ready();
    console.log(`waited for ${what}`);
  }

  return {
    affiliate: {
      usage: '<group>',
      help: "take part in a group's calls",
      run: (group) => api.affiliate(group, userId),
    },
    call: call('normal', 'start or join a call'),
    peril: call('imminent-peril', 'raise imminent peril'),
    emergency: call('emergency', 'raise an emergency'),
    private: {
      usage: '<user>',
      help: 'call one user',
      run: async (to) => set.enter(await api.privateCall({ to })),
    },
    alert: {
      usage: '[group]',
      help: 'send an emergency alert',
      run: async (group) =>
        set.display.showResult(await api.alert({ groupId: group || undefined, initiatedAt: now() })),
    },
    acknowledge: {
      usage: '[raise]',
      help: 'answer in person: that raise, or all that wait',
      run: acknowledge,
    },
    locate: {
      usage: '<lat> <long>',
      help: 'report your position; then its accuracy and altitude, in metres',
      run: locate,
    },
    talk: { usage: '<file.wav>', help: 'take the floor, and send the file', run: (file) => set.talk(file) },
    cancel: {
      usage: '[group]',
      help: 'cancel the emergency or peril',
      run: (group) => cancelState(set, group),
    },
    clear: { help: 'clear your own emergency and alerts', run: () => clearOwn(set) },
    leave: { help: 'leave the call', run: () => api.leave(set.call.id) },
    end: { help: 'end the call', run: end },
    wait: {
      usage: '<seconds | type>',
      help: 'wait so long, or for a notification such as call.ended',
      run: wait,
    },
  };
}
