import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, temporaryFolder } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import wavefile from 'wavefile';
import { brigade } from '../brigade.js';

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
