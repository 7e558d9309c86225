import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { Command, temporaryFolder } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import wavefile from 'wavefile';
import { brigade, groupOf } from '../brigade.js';

function radio({ api }, script, ...flags) {
  const command = new Command(['radio', ...flags], { MCPTT_URL: api.url, MCPTT_TOKEN: api.token });
  onTestFinished(() => command.stop());
  command.child.stdin.write(script);
  return command;
}

it('sends a WAV file from one terminal radio to another, which saves it', async () => {
  const { admin, groupId, driver, medic } = await brigade({ unaffiliated: ['medic'] });
  const folder = temporaryFolder();
  onTestFinished(() => folder.remove());
  const [sent, heard] = [join(folder.path, 'a tone.wav'), join(folder.path, 'heard.wav')];
  const tone = Array.from(
    { length: 44_100 },
    (_, index) => 0.5 * Math.sin((2 * Math.PI * 440 * index) / 44_100),
  );
  const wav = new wavefile.WaveFile();
  wav.fromScratch(2, 44_100, '32f', [tone, tone]);
  writeFileSync(sent, wav.toBuffer());

  const speaker = radio({ api: admin }, `emergency ${groupId}\n`, driver.id);
  await speaker.printed(/emergency call \S+: established/);
  const listener = radio(
    medic,
    `affiliate ${groupId}\nwait call.incoming\nwait call.ended\nquit\n`,
    '--record',
    heard,
  );
  await listener.printed(/waited for call.incoming/);
  speaker.child.stdin.end(`talk ${sent}\ncancel\nclear\nend\n`);

  expect([await speaker.exited, speaker.stderr, await listener.exited, listener.stderr]).toEqual([
    0,
    '',
    0,
    '',
  ]);
  expect(speaker.stdout).toContain('sent 1.00 s');
  expect(listener.stdout).toMatch(/floor.taken emergency[^]*call.downgraded/);
  const samples = new wavefile.WaveFile(readFileSync(heard)).getSamples();
  const half = samples.slice(8_000);
  const crossings = half.filter((sample, index) => index > 0 && sample >= 0 && half[index - 1] < 0).length;
  expect([samples.length, Math.round(crossings / 5) * 10]).toEqual([16_000, 440]);
});

it('shows a second mayday, which only its user can answer, and what becomes of its sender', async () => {
  const { groupId, driver, medic } = await brigade();
  await driver.stream.close();
  const listener = radio(medic, '');
  await listener.printed(/simulated radio of/);
  const sender = radio(driver, `emergency ${groupId}\nlocate 10.5 -20.5 12\nemergency ${groupId}\n`);
  await listener.printed(/Raised again: EMERGENCY from driver.*position 10.5, -20.5 \(within 12 m/);
  await eventually(async () =>
    expect((await medic.api.acknowledgements({ groupId })).automatic).toEqual([medic.id]),
  );

  listener.child.stdin.write('acknowledge\nacknowledge\n');
  await sender.printed(/medic\S+ has acknowledged the EMERGENCY/);
  await listener.printed(/acknowledged: EMERGENCY[^]*no raise is waiting/);
  sender.child.stdin.end('locate 11 -21\n');
  await listener.printed(/driver\S+ is now at 11, -21/);
  await listener.printed(/driver\S+ is OUT OF CONTACT/);
});

it('tells its user that nobody answered, and a radio of the escalation group', async () => {
  const { admin, driver, medic } = await brigade();
  const escalationGroup = await groupOf(admin, [medic]);
  const groupId = await groupOf(admin, [driver], { escalateAfterMs: 100, escalationGroup });
  const helper = radio(medic, 'wait raise.unanswered\nacknowledge\nwait alert.cancelled\nquit\n');
  await helper.printed(/simulated radio of/);
  const sender = radio(driver, `alert ${groupId}\nwait raise.acknowledged\nclear\nquit\n`);

  expect([await sender.exited, await helper.exited]).toEqual([0, 0]);
  expect(sender.stdout).toContain('warning: ');
  expect(sender.stdout).toMatch(/Nobody has answered: ALERT[^]*has acknowledged/);
  expect(helper.stdout).toMatch(/Escalated to you: ALERT from driver/);
});

it('does not cancel a raise that it has not shown', async () => {
  const { groupId, driver, medic, dispatcher } = await brigade({ unaffiliated: ['dispatcher'] });
  await driver.api.groupCall({ groupId, type: 'emergency' });
  const desk = radio(dispatcher, '');
  await desk.printed(/EMERGENCY from driver/);
  await medic.api.groupCall({ groupId, type: 'emergency' });
  desk.child.stdin.end(`cancel ${groupId}\n`);

  expect([await desk.exited, desk.stderr]).toEqual([
    1,
    expect.stringMatching(/newer raise: EMERGENCY from medic/),
  ]);
  expect((await medic.api.groupState(groupId)).emergency).not.toBeNull();
});

it('ends a script at its first failure, naming the cause', async () => {
  const { groupId, trainee } = await brigade();
  for (const [line, words] of [
    [`emergency ${groupId}`, 'lacks the permission'],
    ['talk package.json', 'cannot be read as a WAV file'],
    ['dance', 'no such command'],
  ]) {
    const command = radio(trainee, `${line}\n`);
    expect([await command.exited, command.stderr]).toEqual([1, expect.stringContaining(words)]);
  }
});
