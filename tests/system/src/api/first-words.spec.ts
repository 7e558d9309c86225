import { eventually, Voice } from '@mcptt/client';
import { expect, it, onTestFinished } from 'vitest';
import { brigade } from '../brigade.js';
import { browser, inCall, numbered, radio, speak } from '../voice.js';

const mayday = numbered('mayday', 20);
const hearsJust = (listener, words) => eventually(() => expect(listener.words()).toEqual(words));

it.each(['emergency', 'imminent-peril'])(
  'plays the first words of an %s, once, to those who come during them or after',
  async (type) => {
    const { groupId, driver, medic, dispatcher } = await brigade();
    const { call } = await driver.api.groupCall({ groupId, type, implicitFloorRequest: true });
    const talker = await radio(driver, call.id);
    await speak(talker, mayday.slice(0, 10));
    const [during] = await Promise.all([radio(medic, call.id), speak(talker, mayday.slice(10))]);
    await talker.letGo();
    const after = await browser(dispatcher, call.id);
    for (const listener of [during, after]) await hearsJust(listener, mayday);

    after.socket.close();
    await after.closed;
    const again = [await browser(dispatcher, call.id), await browser(medic, call.id)];
    await talker.press();
    talker.say('over');
    for (const listener of again) await hearsJust(listener, ['over']);
    expect(talker.packets).toEqual([]);
  },
);

it('plays them to one who answers an emergency private call, and listens only once connected', async () => {
  const { driver, medic } = await brigade();
  const { call } = await driver.api.privateCall({
    to: medic.id,
    type: 'emergency',
    implicitFloorRequest: true,
  });
  await speak(await browser(driver, call.id), mayday);

  const voice = await new Voice().connect(medic.api, call.id);
  onTestFinished(() => voice.close());
  const heard = [];
  voice.on('audio', (packet) => heard.push(packet.toString('utf8', 12)));
  await eventually(() => expect(heard).toEqual(mayday));
});

it("plays a talker's words from their alert on, and to the end although the call has ended", async () => {
  const { admin, groupId, driver, medic, trainee, callId } = await inCall();
  const [talker, live] = [await radio(driver, callId), await radio(trainee, callId)];
  await talker.press();
  talker.say('chatter');
  await live.hears('chatter');
  await driver.api.alert({ groupId });
  await speak(talker, mayday);
  await live.hears(mayday.at(-1));

  const late = await browser(medic, callId);
  await admin.end(callId);
  expect([await late.closed, late.words()]).toEqual([4410, mayday]);
});
