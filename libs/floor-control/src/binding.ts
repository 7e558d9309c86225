/**
 * How a radio proves that an address is its own. This is not 3GPP's: there, the network vouches for addresses.
 * The token shows who sends, and the echoed nonce that they also receive there, so a forged source gains nothing.
 */
import { readApps, writeApp } from './rtcp-app.js';

const steps = ['hello', 'challenge', 'proof', 'bound', 'gone'] as const;

export interface Binding {
  step: (typeof steps)[number];
  /** 32 hexadecimal digits each. All steps have the same size, so that no answer is larger than its question. */
  token: string;
  nonce: string;
}

export const noNonce = '0'.repeat(32);
/**
 * For an unproved address that sends under a radio's SSRC, as when a NAT has given the radio a new port. Any listener
 * knows that SSRC, so this has neither token nor nonce: it only makes the radio begin its proof again.
 */
export const blankChallenge: Binding = { step: 'challenge', token: noNonce, nonce: noNonce };
const packetName = 'MCPA';

export function encodeBinding({ step, token, nonce }: Binding): Buffer {
  return writeApp({
    subtype: steps.indexOf(step),
    ssrc: 0,
    name: packetName,
    data: Buffer.from(token + nonce, 'hex'),
  });
}

export function decodeBinding(datagram: Buffer): Binding | undefined {
  const [packet] = datagram.length === 44 ? readApps(datagram) : [];
  const step = packet && steps[packet.subtype];
  if (!step || packet.name !== packetName || packet.data.length !== 32) return undefined;
  return { step, token: packet.data.toString('hex', 0, 16), nonce: packet.data.toString('hex', 16) };
}
