import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { eventually, offerOf, readAnswer } from '@mcptt/client';
import { blankChallenge, decodeBinding, encodeBinding, encodeFloor, noNonce } from '@mcptt/floor-control';
import { expect, it, onTestFinished } from 'vitest';
import { inCall, radio, rtp } from '../voice.js';

/** A socket that sends only what it is told to: no keep-alive mends anything for it. */
async function socketTo({ host, port }) {
  const socket = createSocket('udp4');
  onTestFinished(() => socket.close());
  const got = [];
  socket.on('message', (packet) => got.push(decodeBinding(packet) ?? packet)).connect(port, host);
  await once(socket, 'connect');
  const gets = (step) =>
    eventually(() => {
      const index = got.findIndex((binding) => binding.step === step);
      expect(index, step).not.toBe(-1);
      return got.splice(index, 1)[0];
    });
  async function prove(token, nonce = noNonce) {
    socket.send(encodeBinding({ step: 'proof', token, nonce }));
    socket.send(encodeBinding({ ...(await gets('challenge')), step: 'proof' }));
    await gets('bound');
  }
  return { got, gets, prove, send: (packet) => socket.send(packet) };
}

it.each([
  ['the SSRC it was given', (answer) => answer.ssrc],
  ['an SSRC of its own', () => 0x600d],
])('challenges a talker on a new port at once, under %s, and hears them again', async (_name, ssrcOf) => {
  const { driver, medic, callId } = await inCall();
  const listener = await radio(medic, callId);
  const answer = readAnswer((await driver.api.connectMedia(callId, offerOf())).sdp);
  const ssrc = ssrcOf(answer);
  const [audio, floor, newAudio, newFloor] = await Promise.all([0, 1, 2, 3].map(() => socketTo(answer)));
  await Promise.all([audio.prove(answer.tokens[0]), floor.prove(answer.tokens[1])]);
  floor.send(encodeFloor({ type: 'request', ssrc }));
  await listener.gets('taken');
  audio.send(rtp('before', 111, ssrc));
  await listener.hears('before');

  newAudio.send(rtp('unproved', 111, ssrc));
  expect(await newAudio.gets('challenge')).toEqual(blankChallenge);
  await newAudio.prove(answer.tokens[0]);
  newAudio.send(rtp('after', 111, ssrc));
  await eventually(() => expect(listener.words()).toEqual(['before', 'after']));

  newFloor.send(encodeFloor({ type: 'release', ssrc }));
  expect(await newFloor.gets('challenge')).toEqual(blankChallenge);
  await newFloor.prove(answer.tokens[1]);
  newFloor.send(encodeFloor({ type: 'release', ssrc }));
  expect((await medic.stream.heard('floor.idle')).cause).toBe('released');
});

it("gives another socket that uses the talker's SSRC a few blank challenges, and nothing else", async () => {
  const { driver, medic, trainee, callId } = await inCall();
  const [talker, listener] = [await radio(driver, callId), await radio(medic, callId)];
  await talker.press();
  const { audioSsrc } = await listener.gets('taken');
  const other = await socketTo(readAnswer((await trainee.api.connectMedia(callId, offerOf())).sdp));

  const startedAt = performance.now();
  for (let sent = 0; sent < 100; sent++) other.send(rtp('not the talker', 111, audioSsrc));
  other.send(encodeBinding({ ...(await other.gets('challenge')), step: 'proof' }));
  talker.say('mine');
  await listener.hears('mine');
  await talker.letGo();
  await listener.press();
  listener.say('for the talker');
  await talker.hears('for the talker');

  expect(listener.words()).toEqual(['mine']);
  expect(other.got).toEqual(other.got.map(() => blankChallenge));
  expect(other.got.length).toBeLessThan(5 + (performance.now() - startedAt) / 100);
});
