import { addressVariable, defaultDomain, domainPattern, type BackendName } from '@mcptt/contracts';
import { z } from 'zod';
import type { Address } from './listening.js';
import { readPcfSettings, type PcfSettings } from './pcf-settings.js';
import { Addresses, IpAddress, ListenAddress, oneOf, variablesOf, wholeNumber } from './variables.js';

/** The gRPC port of each service that runs as its own process. Its health port is 100 higher. */
export const defaultPorts: Record<BackendName, number> = {
  'call-control': 7101,
  'group-management': 7102,
  'bearer-policy': 7103,
  audit: 7104,
  media: 7105,
};

const DatabaseUrl = z
  .string()
  .refine(
    (url) => /^postgres(ql)?:\/\//.test(url),
    'a URL such as postgres://user:password@host:5432/database',
  );

const Domain = z
  .string()
  .toLowerCase()
  .max(200, 'a host name')
  .regex(domainPattern, 'a host name, such as example.org');

const logLevels = ['error', 'warn', 'info', 'debug'] as const;
const LogLevel = oneOf(...logLevels);

export interface Settings {
  databaseUrl?: string;
  kafkaBrokers?: string[];
  domain: string;
  bearerWaitMs: number;
  media: {
    waitMs: number;
    silenceMs: number;
    /** Unset: a free port, on the address that the API listens on. */
    udpAddress?: Address;
    publicIp?: string;
  };
  logLevel: (typeof logLevels)[number];
  addresses: Record<BackendName, string[]>;
  pcf?: PcfSettings;
}

export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const read = variablesOf(env);
  const address = (service: BackendName): string[] =>
    read(addressVariable(service), Addresses) ?? [`127.0.0.1:${defaultPorts[service]}`];

  return {
    // It may hold a password, so it is never quoted.
    databaseUrl: read('DATABASE_URL', DatabaseUrl, false),
    kafkaBrokers: read('KAFKA_BROKERS', Addresses),
    domain: read('MCPTT_DOMAIN', Domain) ?? defaultDomain,
    bearerWaitMs: read('MCPTT_BEARER_WAIT_MS', wholeNumber(0, 5_000)) ?? 100,
    media: {
      waitMs: read('MCPTT_MEDIA_WAIT_MS', wholeNumber(1, 5_000)) ?? 500,
      silenceMs: read('MCPTT_FLOOR_SILENCE_MS', wholeNumber(200, 6_000)) ?? 4_000,
      udpAddress: read('MCPTT_MEDIA_UDP_ADDRESS', ListenAddress),
      publicIp: read('MCPTT_MEDIA_PUBLIC_IP', IpAddress),
    },
    logLevel: read('MCPTT_LOG_LEVEL', LogLevel) ?? 'info',
    pcf: readPcfSettings(read),
    addresses: {
      'call-control': address('call-control'),
      'group-management': address('group-management'),
      'bearer-policy': address('bearer-policy'),
      audit: address('audit'),
      media: address('media'),
    },
  };
}
