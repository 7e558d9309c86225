import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { blankChallenge, decodeBinding, encodeBinding } from './binding.js';
import { MediaLink } from './link.js';

it('answers a blank challenge with its own token, without waiting for its next keep-alive', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const server = createSocket('udp4');
  onTestFinished(() => void server.close());
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const [token, nonce] = ['a'.repeat(32), 'b'.repeat(32)];

  const opening = MediaLink.open('127.0.0.1', server.address().port, token, () => undefined);
  const [, radio] = await once(server, 'message');
  const send = (binding) => server.send(encodeBinding(binding), radio.port, radio.address);
  send({ step: 'challenge', token, nonce });
  await once(server, 'message');
  send({ step: 'bound', token, nonce });
  const link = await opening;

  send(blankChallenge);
  const [answer] = await once(server, 'message');
  link.close();
  expect(decodeBinding(answer)).toEqual({ step: 'proof', token, nonce });
});
