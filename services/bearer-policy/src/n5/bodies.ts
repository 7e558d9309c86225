/** The bodies of Npcf_PolicyAuthorization requests for an MCPTT bearer (TS 29.514 4.2.2, 4.2.3 and annex B.10). */
import { isIPv6 } from 'node:net';
import { outranks } from '@mcptt/contracts';
import type { PcfSettings } from '@mcptt/runtime';
import type { Ask } from '../rules/app-sessions.js';

/** Feature numbers (TS 29.514 5.8). Feature n is bit n - 1 of `suppFeat`. */
const features = { mcptt: 9, prioritySharing: 11, preemption: 12, requiredQos: 17, patchCorrection: 28 };
const bit = (feature: number): bigint => 1n << BigInt(feature - 1);

/** Room for Opus speech with its RTP, UDP and IP headers. */
const voiceRate = '48 Kbps';

export function supportsPriority(suppFeat: string | undefined): boolean {
  return /^[0-9a-f]+$/i.test(suppFeat ?? '') && (BigInt(`0x${suppFeat ?? ''}`) & bit(features.mcptt)) !== 0n;
}

export function createBody(ask: Ask, callbackId: string, settings: PcfSettings): object {
  const { address, supi, dnn } = ask.device;
  const { requiredQos, ...always } = features;
  const used = [...Object.values(always), ...(settings.qosReference ? [requiredQos] : [])];
  return {
    ascReqData: {
      afAppId: 'urn:urn-7:3gpp-service.ims.icsi.mcptt',
      // free5GC finds the UE by its SUPI, and Open5GS by its address.
      supi,
      [isIPv6(address) ? 'ueIpv6' : 'ueIpv4']: address,
      dnn,
      suppFeat: used
        .reduce((mask, feature) => mask | bit(feature), 0n)
        .toString(16)
        .toUpperCase(),
      notifUri: `${ask.callbackUrl}/n5/${callbackId}`,
      ...priority(ask, callbackId, settings),
    },
  };
}

/** The component and the subscription go whole: Open5GS refuses a PATCH without one, and free5GC erases the other. */
export function patchBody(ask: Ask, callbackId: string, settings: PcfSettings): object {
  const ascReqData = priority(ask, callbackId, settings);
  return settings.dialect === 'free5gc' ? ascReqData : { ascReqData };
}

function priority(
  { level, resPrio, device, callbackUrl }: Ask,
  callbackId: string,
  settings: PcfSettings,
): object {
  const ue = [device.address, device.port].join(' ').trim();
  const server =
    settings.mediaIp && isIPv6(settings.mediaIp) === isIPv6(device.address) ? settings.mediaIp : 'any';
  const fDescs = [`permit out 17 from ${server} to ${ue}`, `permit in 17 from ${ue} to ${server}`];
  const events = ['SUCCESSFUL_RESOURCES_ALLOCATION', 'FAILED_RESOURCES_ALLOCATION', 'QOS_NOTIF'];
  return {
    // The Resource-Priority namespace (RFC 8101), not the user's MCPTT ID.
    mcpttId: 'mcpttp',
    resPrio,
    preemptControlInfo: 'MOST_RECENT',
    // The priority is in the path, so that the network's word on an earlier one is not taken for this one.
    evSubsc: {
      notifUri: `${callbackUrl}/n5/${callbackId}/${resPrio}`,
      events: events.map((event) => ({ event })),
    },
    medComponents: {
      1: {
        medCompN: 1,
        medType: 'AUDIO',
        fStatus: 'ENABLED',
        qosReference: settings.qosReference,
        marBwUl: voiceRate,
        marBwDl: voiceRate,
        mirBwUl: voiceRate,
        mirBwDl: voiceRate,
        preemptCap: level === 'normal' ? 'NOT_PREEMPT' : 'MAY_PREEMPT',
        preemptVuln: outranks('emergency', level) ? 'PREEMPTABLE' : 'NOT_PREEMPTABLE',
        prioSharingInd: 'ENABLED',
        medSubComps: { 1: { fNum: 1, fStatus: 'ENABLED', fDescs } },
      },
    },
  };
}
