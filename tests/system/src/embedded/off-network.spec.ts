import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { canMakeNamespaces, Command, isolatedHosts, temporaryFolder } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import wavefile from 'wavefile';
import { brigade } from '../brigade.js';

const isolated = canMakeNamespaces();
if (!isolated)
  console.warn('*** OFF-NETWORK DEVICES ARE NOT RUN OVER UDP: this user cannot make network namespaces. ***');

async function mcptt(args, settings = {}) {
  const command = new Command(['off-network', ...args], settings);
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

it.runIf(isolated)(
  'takes three processes through raise, late entry and cancel over multicast, and brings it home',
  async () => {
    const { admin, groupId, driver, medic, dispatcher } = await brigade();
    const [folder, network] = [temporaryFolder(), await isolatedHosts(3)];
    onTestFinished(() => [folder.remove(), network.close()]);
    const file = (name) => join(folder.path, name);
    const people = { driver, medic, dispatcher };
    const as = (name) => ({ MCPTT_URL: admin.url, MCPTT_TOKEN: people[name].api.token });

    async function switchOn(name, ...flags) {
      const { address, prefix } = network.hosts[Object.keys(people).indexOf(name)];
      writeFileSync(file(`${name}.json`), (await mcptt(['profile'], as(name))).stdout);
      const device = new Command(
        ['off-network', 'run', '--profile', file(`${name}.json`), '--interface', address, ...flags],
        {},
        prefix,
      );
      onTestFinished(() => device.stop());
      await device.printed(/is off the network/);
      return Object.assign(device, { type: (line) => device.child.stdin.write(`${line}\n`) });
    }
    const wav = new wavefile.WaveFile();
    wav.fromScratch(1, 16_000, '16', Array(8_000).fill(0));
    writeFileSync(file('speech.wav'), wav.toBuffer());

    const [first, second] = await Promise.all([
      switchOn('driver'),
      switchOn('medic', '--record', file('heard.wav')),
    ]);
    first.type(`peril\ntalk ${file('speech.wav')}`);
    await Promise.all([
      second.printed(/imminent-peril raised by driver/),
      first.printed(/medic\S+ has joined[^]*sent 0.50 s/),
    ]);
    expect(new wavefile.WaveFile(readFileSync(file('heard.wav'))).getSamples().length).toBeGreaterThan(7_000);

    await first.stop('SIGKILL');
    const [rebooted, late] = await Promise.all([switchOn('driver'), switchOn('dispatcher')]);
    late.type('call');
    await Promise.all([
      late.printed(/imminent-peril raised by driver/),
      rebooted.printed(/in the call \(imminent-peril\)/),
    ]);
    late.type('cancel');
    for (const device of [rebooted, second, late]) {
      await device.printed(/imminent-peril cancelled by dispatcher/);
      device.type('quit');
      expect([await device.exited, device.stderr]).toEqual([0, '']);
    }

    for (const name of ['medic', 'dispatcher', 'driver']) {
      expect((await mcptt(['upload', '--journal', file(`${name}.journal`)], as(name))).stdout).toContain(
        '2 accepted, 0 known already, 0 rejected',
      );
    }
    await eventually(async () =>
      expect((await admin.episodes({ groupId })).items).toMatchObject([
        {
          kind: 'imminent-peril',
          network: 'off',
          initiatedBy: driver.id,
          endedBy: dispatcher.id,
          authority: 'permission',
          offNetwork: {
            witnesses: [dispatcher.id, driver.id, medic.id],
            startSource: 'own',
            endSource: 'own',
          },
        },
      ]),
    );
  },
);

it('decodes a message as JSON, and names what is wrong with a broken one', async () => {
  const accept = '03123404000b7369703a6740782e6f7267000b7369703a6240782e6f7267';
  const [good, cut, odd] = await Promise.all(
    [accept, accept.slice(0, -4), '01zz'].map((hex) => mcptt(['decode', hex])),
  );
  expect(JSON.parse(good.stdout)).toMatchObject({
    typeCode: 3,
    callId: 4660,
    callType: 'imminent-peril',
    sendingUser: 'sip:b@x.org',
  });
  expect([cut, odd]).toMatchObject([
    { code: 1, stdout: '', stderr: expect.stringContaining('cut off: sendingUser') },
    { code: 1, stderr: expect.stringContaining('character 3') },
  ]);
});
