/** The offer and answer of a call's media (RFC 3264; TS 24.380 clause 14). */
import { randomInt } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { accept, codecs, refuse, type Codec, type Outcome } from '@mcptt/contracts';
import { parse, type MediaDescription } from 'sdp-transform';
import type { Endpoint, FloorTerms } from './call-media.js';

export interface Offer extends FloorTerms {
  takesGrant: boolean;
  /** Each media line, in order: the answer has as many. */
  lines: ('audio' | 'floor' | { rejected: string })[];
}

/** The offer's addresses are never used: anyone can write anyone's there. */
export function readOffer(sdp: string, codec: Codec): Outcome<Offer> {
  const { payloadType, rtpmap } = codecs[codec];
  const { media } = parse(sdp);
  const speaks = ({ type, protocol, port, payloads = '', rtp }: MediaDescription): boolean => {
    const named =
      rtp.find((map) => map.payload === payloadType)?.codec.toLowerCase() ?? (payloadType < 96 && codec);
    // The parser gives a lone payload type as a number.
    const listed = [payloads].join().split(' ').includes(String(payloadType));
    return type === 'audio' && protocol === 'RTP/AVP' && port > 0 && listed && named === codec;
  };
  const audio = media.find(speaks);
  const floor = media.find(
    ({ type, protocol, payloads, port }) =>
      type === 'application' && /^udp$/i.test(protocol) && payloads === 'MCPTT' && port > 0,
  );
  if (media.some((line) => !line.type))
    return refuse('invalid-request', 'sdp: has a malformed m= line', 'sdp');
  if (!audio) {
    return refuse(
      'invalid-request',
      `sdp: this call needs "m=audio <port> RTP/AVP ${payloadType}" with "a=rtpmap:${payloadType} ${rtpmap}"`,
      'sdp',
    );
  }
  if (!floor) return refuse('invalid-request', 'sdp: has no "m=application <port> udp MCPTT"', 'sdp');

  // The parser knows only numbered formats.
  const fmtp = floor.invalid?.find(({ value }) => value.startsWith('fmtp:MCPTT'))?.value ?? '';
  return accept({
    queueing: /\bmc_queueing\b/.test(fmtp),
    maxPriority: Math.min(Number(/\bmc_priority=(\d+)/.exec(fmtp)?.[1] ?? 0), 255),
    takesGrant: /\bmc_granted\b/.test(fmtp),
    lines: media.map((line) =>
      line === audio
        ? 'audio'
        : line === floor
          ? 'floor'
          : { rejected: `${line.type} 0 ${line.protocol} ${line.payloads ?? ''}` },
    ),
  });
}

export function writeAnswer(
  offer: Offer,
  {
    ip,
    port,
    codec,
    endpoint,
    granted,
  }: { ip: string; port: number; codec: Codec; endpoint: Endpoint; granted: boolean },
): string {
  const { payloadType, rtpmap } = codecs[codec];
  const { queueing, maxPriority, ssrc } = endpoint;
  const address = `IN IP${isIPv6(ip) ? 6 : 4} ${ip}`;
  const parameters = [
    queueing && 'mc_queueing',
    maxPriority > 0 && `mc_priority=${maxPriority}`,
    granted && offer.takesGrant && 'mc_granted',
    `mc_ssrc=${ssrc}`,
  ];
  const sections = {
    audio: [
      `m=audio ${port} RTP/AVP ${payloadType}`,
      'i=speech',
      `a=rtpmap:${payloadType} ${rtpmap}`,
      `a=mcptt-token:${endpoint.audio.token}`,
    ],
    floor: [
      `m=application ${port} udp MCPTT`,
      `a=fmtp:MCPTT ${parameters.filter(Boolean).join(';')}`,
      `a=mcptt-token:${endpoint.floor?.token ?? ''}`,
    ],
  };
  const media = offer.lines.flatMap((line) =>
    typeof line === 'string' ? sections[line] : `m=${line.rejected}`,
  );
  return ['v=0', `o=- ${randomInt(2 ** 47)} 1 ${address}`, 's=-', `c=${address}`, 't=0 0', ...media, ''].join(
    '\r\n',
  );
}
