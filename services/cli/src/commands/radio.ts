import { setTimeout as sleep } from 'node:timers/promises';
import { SimulatedRadio } from '@mcptt/client';
import { notificationTypes, StartupError, type CallType } from '@mcptt/contracts';
import { connectAs, subjectOf, type ConnectionOptions } from '../connection.js';
import { Lifetime } from '../lifetime.js';
import { prompt, type Verbs } from '../prompt.js';
import { Recording } from '../radio/speech.js';
import { TerminalRadio } from '../radio/terminal-radio.js';

export interface RadioOptions extends ConnectionOptions {
  record?: string;
}

export function radio(user: string | undefined, options: RadioOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const api = await connectAs(user, options);
    const { userId } = await api.userState(subjectOf(api));
    const recording = options.record === undefined ? undefined : lifetime.own(new Recording(options.record));
    const set = lifetime.own(new TerminalRadio(await SimulatedRadio.of(api, userId), recording));
    console.log(`This is a simulated radio of ${userId}. It answers every call.`);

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

  async function cancel(group: string): Promise<unknown> {
    if (!group && set.call.kind === 'private') return api.cancelPrivateEmergency(set.call.id);
    const { groupId, emergency } = await api.groupState(group || (set.call.groupId ?? ''));
    return api.cancel(groupId, emergency ? 'emergency' : 'imminent-peril', { initiatedAt: now() });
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
      run: (group) => api.alert({ groupId: group || undefined }),
    },
    talk: { usage: '<file.wav>', help: 'take the floor, and send the file', run: (file) => set.talk(file) },
    cancel: { usage: '[group]', help: 'cancel the emergency or peril', run: cancel },
    clear: { help: 'clear your own emergency and alerts', run: () => api.cancelUserEmergency(userId) },
    leave: { help: 'leave the call', run: () => api.leave(set.call.id) },
    end: { help: 'end the call', run: () => api.end(set.call.id) },
    wait: {
      usage: '<seconds | type>',
      help: 'wait so long, or for a notification such as call.ended',
      run: wait,
    },
  };
}
