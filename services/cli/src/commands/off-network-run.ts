import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { defaultDomain, OffNetworkProfile, readInput, StartupError } from '@mcptt/contracts';
import { Device, UdpLink, uploadJournal } from '@mcptt/off-network';
import { FileText, oneOf, readSetting } from '@mcptt/runtime/variables';
import { connectAs, type ConnectionOptions } from '../connection.js';
import { printable } from '../output.js';
import { Lifetime } from '../lifetime.js';
import { prompt, type Verbs } from '../prompt.js';
import { frameMs, play, readSpeech, Recording } from '../radio/speech.js';
import { describeUpload, openJournal } from './off-network.js';
import { short } from '../words.js';

export interface RunOptions extends ConnectionOptions {
  profile: string;
  journal?: string;
  interface: string;
  identifiers: string;
  record?: string;
  autoUpload?: boolean;
}

const uploadEveryMs = 10_000;
/** What was rejected is offered again less often. */
const turnsPerRetry = 12;
const floorWaitMs = 60_000;

function readProfile(file: string): OffNetworkProfile {
  let json: unknown;
  try {
    json = JSON.parse(readSetting('--profile', file, FileText).trim());
  } catch (error) {
    throw error instanceof SyntaxError
      ? new StartupError(`${file} is not JSON in UTF-8: get one with "mcptt off-network profile".`)
      : error;
  }
  const profile = readInput(OffNetworkProfile, json, defaultDomain);
  if (!profile.ok) throw new StartupError(`${file} is not a profile: ${profile.problem.detail}.`);
  return profile.value;
}

export function run(options: RunOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const profile = readProfile(options.profile);
    const identifierBase = readSetting('--identifiers', options.identifiers, oneOf('hexadecimal', 'decimal'));
    const journal = lifetime.own(
      openJournal(options.journal ?? `${options.profile.replace(/\.json$/, '')}.journal`),
    );
    const recording = options.record === undefined ? undefined : lifetime.own(new Recording(options.record));
    const link = lifetime.own(
      await UdpLink.open(options.interface).catch(() => {
        throw new StartupError(`--interface ${options.interface} is not an IPv4 address of this machine.`);
      }),
    );
    link.on('trouble', ({ message }) => console.error(`link: ${message}`));
    link.on('priority', (address, priority) => console.log(`priority ${priority} for ${address}`));

    const device = lifetime.own(new Device({ profile, link, journal, identifierBase }));
    narrate(device);
    device.on('audio', ({ payload }) => recording?.add(payload));
    console.log(
      `${profile.userId} is off the network, on ${options.interface}, with ${profile.groups.map(({ id }) => short(id)).join(', ')}.`,
    );

    for (const { groupId, view } of profile.groups.map(({ id }) => device.status(id))) {
      if (view.type !== 'normal') console.log(`${short(groupId)}: your ${view.type} still stands`);
    }

    const upload = async (): Promise<void> => {
      const api = await connectAs(profile.userId, options);
      console.log(describeUpload(await uploadJournal(journal, (records) => api.uploadOffNetwork(records))));
    };
    if (options.autoUpload) {
      void (async () => {
        for (let turn = 0; ; turn++) {
          const retries = journal.heldBack.length > 0 && turn % turnsPerRetry === 0;
          // A failure means that coverage has not returned.
          if (retries || journal.uploaded < journal.records.length) await upload().catch(() => undefined);
          await sleep(uploadEveryMs, undefined, { ref: false });
        }
      })();
    }
    await prompt({
      ...verbsOf(device),
      upload: { help: 'bring the journal home to the server', run: upload },
    });
  });
}

function narrate(device: Device): void {
  const say = (groupId: string, ...words: (string | false | undefined)[]): void =>
    console.log(printable(`${short(groupId)}: ${words.filter(Boolean).join(' ')}`));
  const phases: Record<string, string> = {
    S1: 'no call',
    S2: 'looking for a call',
    S3: 'in the call',
    S6: 'left the call',
  };
  device
    .on('call', ({ groupId, phase, view }) =>
      say(groupId, phases[phase] ?? phase, phase === 'S3' && `(${view.type})`),
    )
    .on('call-type', (news) =>
      say(
        news.groupId,
        news.type,
        news.change === 'started' ? 'raised' : news.cause,
        news.user && `by ${short(news.user)}`,
      ),
    )
    .on('response', ({ groupId, userId }) => say(groupId, short(userId), 'has joined'))
    .on('alert', ({ groupId, userId, change, location }) =>
      say(
        groupId,
        `alert of ${short(userId)}`,
        change,
        location && `at ${location.latitude}, ${location.longitude}`,
      ),
    )
    .on(
      'floor',
      ({ groupId, state, talker }) =>
        state === 'no-permission' && talker && say(groupId, short(talker), 'has the floor'),
    )
    .on('trouble', ({ message }) => console.error(`journal: ${message}`));
}

function verbsOf(device: Device): Verbs {
  /** Commands with no group go to the one last called. */
  let current: string | undefined;
  const untilInCall = async (groupId: string | undefined): Promise<void> => {
    current = groupId;
    while (device.status(groupId).phase === 'S2') await once(device, 'call');
  };
  const onGroup = (help: string, act: (groupId?: string) => unknown): Verbs[string] => ({
    usage: '[group]',
    help,
    run: (group) => act(group || undefined),
  });

  async function talk(file: string): Promise<void> {
    const frames = await readSpeech(file);
    const signal = AbortSignal.timeout(floorWaitMs);
    try {
      device.press(current);
      while (['pending-request', 'queued'].includes(device.status(current).floor))
        await once(device, 'floor', { signal });
      const sent = await play(frames, (frame) => device.speak(frame, current));
      if (sent === 0) throw new Error('the floor was not granted');
      console.log(
        `sent ${((sent * frameMs) / 1000).toFixed(2)} s${sent < frames.length ? ', and was cut off' : ''}`,
      );
    } finally {
      device.letGo(current);
    }
  }

  return {
    call: onGroup('start or join a call', (groupId) => {
      device.call(groupId);
      return untilInCall(groupId);
    }),
    peril: onGroup('raise imminent peril', (groupId) => untilInCall(device.raise('imminent-peril', groupId))),
    emergency: onGroup('raise an emergency', (groupId) => untilInCall(device.raise('emergency', groupId))),
    cancel: onGroup('cancel the peril or emergency', (groupId) => device.cancel(groupId)),
    alert: onGroup('send an emergency alert', (groupId) => device.alert(groupId)),
    clear: { help: 'cancel your alerts', run: () => device.cancelAlerts() },
    talk: { usage: '<file.wav>', help: 'take the floor, and send the file', run: talk },
    leave: onGroup('leave the call', (groupId) => device.leave(groupId ?? current)),
    status: onGroup('show the call, its type and the alerts', (groupId) =>
      console.log(JSON.stringify(device.status(groupId ?? current))),
    ),
    wait: {
      usage: '<seconds>',
      help: 'do nothing for so long',
      run: (seconds) =>
        Number(seconds) > 0
          ? sleep(1000 * Number(seconds))
          : Promise.reject(new Error('it takes a number of seconds')),
    },
  };
}
