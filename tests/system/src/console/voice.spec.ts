import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade } from '../brigade.js';
import { scratch, up } from '../local.js';
import { press, shows, useBrowser } from '../pages.js';
import { radio } from '../voice.js';

const open = useBrowser();
/** RFC 6716 3.1: 20 ms of silence. */
const frame = Buffer.from([0xf8, 0xff, 0xfe]);

it('plays the whole of a mayday that was over before the dispatcher listened', async () => {
  const { admin } = await up(scratch(), ['--no-sample']);
  const { groupId, driver, dispatcher } = await brigade({ admin });
  const desk = await open(admin.url, dispatcher.api.token);
  await desk.evaluate(() => {
    const { start } = AudioBufferSourceNode.prototype;
    window.played = [];
    AudioBufferSourceNode.prototype.start = function (at) {
      window.played.push({ from: at, to: at + this.buffer.duration });
      start.call(this, at);
    };
  });
  const { call } = await driver.api.groupCall({ groupId, type: 'emergency' });
  await shows(desk.getByRole('article'), 'Listen');

  const talker = await radio(driver, call.id);
  await talker.press();
  for (let sent = 0; sent < 50; sent++) await sleep(20, talker.speak(frame));
  await talker.letGo();
  await press(desk.getByRole('article'), 'Listen');

  await eventually(async () => {
    const played = await desk.evaluate(() => window.played);
    expect(played.reduce((seconds, { from, to }) => seconds + to - from, 0)).toBeCloseTo(1);
    expect(played.filter(({ from }, index) => from < played[index - 1]?.to)).toEqual([]);
  });
});
