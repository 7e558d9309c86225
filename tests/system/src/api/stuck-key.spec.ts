import { eventually } from '@mcptt/client';
import { expect, it, onTestFinished } from 'vitest';
import { browser, inCall, numbered, radio, speak } from '../voice.js';

const group = { maxTalkMs: 1_000 };
const answer = numbered('chief', 25);

function keepSaying(talker, word, mayTalk = () => true) {
  const timer = setInterval(() => mayTalk() && talker.say(word), 20);
  onTestFinished(() => clearInterval(timer));
}

/** The whole answer with nothing between, and then the stuck key again. */
const hearsAnswer = (listener) =>
  eventually(() => expect(listener.words().join()).toContain(`${answer.join()},stuck`));

it("lets the chief be heard between the bursts of an emergency radio's stuck key, each time", async () => {
  const { groupId, driver, dispatcher, trainee, callId } = await inCall({ group });
  const [stuck, chief, listener] = await Promise.all(
    [driver, dispatcher, trainee].map((person) => radio(person, callId)),
  );
  await driver.api.groupCall({ groupId, type: 'emergency' });
  await stuck.press();
  stuck.on('state', (state) => state === 'no-permission' && queueMicrotask(() => stuck.press()));
  keepSaying(stuck, 'stuck', () => stuck.state === 'has-permission');

  for (let turn = 0; turn < 2; turn++) {
    expect(await chief.press()).toBe(true);
    await speak(chief, answer);
    await stuck.hears(answer.at(-1));
    await chief.letGo();
    await hearsAnswer(listener);
    listener.packets.length = stuck.packets.length = 0;
  }
});

it("does the same for a peril's stuck key, over REST and WebSockets", async () => {
  const { groupId, driver, dispatcher, trainee, callId } = await inCall({ group });
  const [stuck, chief, listener] = await Promise.all(
    [driver, dispatcher, trainee].map((person) => browser(person, callId)),
  );
  await driver.api.groupCall({ groupId, type: 'imminent-peril', implicitFloorRequest: true });
  keepSaying(stuck, 'stuck');
  expect((await dispatcher.api.requestFloor(callId)).result).toBe('queued');

  await driver.stream.heard('floor.revoked');
  expect(await driver.api.requestFloor(callId)).toEqual({ result: 'queued', position: 1 });
  await speak(chief, answer);
  await listener.hears(answer.at(-1));
  await dispatcher.api.releaseFloor(callId);
  await hearsAnswer(listener);
});
