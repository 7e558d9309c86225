import { defaultDomain, domainPattern, StartupError, type BackendName } from '@mcptt/contracts';
import { z } from 'zod';

/** The gRPC port of each service that runs as its own process. Its health port is 100 higher. */
export const defaultPorts: Record<BackendName, number> = {
  'call-control': 7101,
  'group-management': 7102,
  'bearer-policy': 7103,
  audit: 7104,
};

export function wholeNumber(least: number, most: number): z.ZodType<number, string> {
  const expected = `a whole number from ${least} to ${most}`;
  return z
    .string()
    .regex(/^\d+$/, expected)
    .transform(Number)
    .pipe(z.number().min(least, expected).max(most, expected));
}

export const Port = wholeNumber(0, 65_535);

const Addresses = z
  .string()
  .transform((list) => list.split(',').map((address) => address.trim()))
  .refine(
    (addresses) =>
      addresses.every((address) => /^[\w.:[\]-]+:\d+$/.test(address) && URL.canParse(`x://${address}`)),
    'host:port, or several separated by commas',
  );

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
const LogLevel = z.enum(logLevels, `one of ${logLevels.join(', ')}`);

export interface Settings {
  databaseUrl?: string;
  kafkaBrokers?: string[];
  domain: string;
  bearerWaitMs: number;
  logLevel: (typeof logLevels)[number];
  addresses: Record<BackendName, string[]>;
}

/** Reads one flag or variable. Each schema's message says what was expected. */
export function readSetting<T>(name: string, text: string, schema: z.ZodType<T>, shown = true): T {
  const parsed = schema.safeParse(text);
  if (parsed.success) return parsed.data;
  const expected = parsed.error.issues[0]?.message ?? 'something else';
  throw new StartupError(`${name} must be ${expected}${shown ? `, not ${JSON.stringify(text)}` : ''}.`);
}

export function readSettings(env: NodeJS.ProcessEnv): Settings {
  function read<T>(name: string, schema: z.ZodType<T>, shown = true): T | undefined {
    const text = env[name]?.trim();
    return text ? readSetting(name, text, schema, shown) : undefined;
  }
  function address(service: BackendName): string[] {
    const name = `MCPTT_${service.toUpperCase().replaceAll('-', '_')}_ADDRESS`;
    return read(name, Addresses) ?? [`127.0.0.1:${defaultPorts[service]}`];
  }

  return {
    // It may hold a password, so it is never quoted.
    databaseUrl: read('DATABASE_URL', DatabaseUrl, false),
    kafkaBrokers: read('KAFKA_BROKERS', Addresses),
    domain: read('MCPTT_DOMAIN', Domain) ?? defaultDomain,
    bearerWaitMs: read('MCPTT_BEARER_WAIT_MS', wholeNumber(0, 5_000)) ?? 100,
    logLevel: read('MCPTT_LOG_LEVEL', LogLevel) ?? 'info',
    addresses: {
      'call-control': address('call-control'),
      'group-management': address('group-management'),
      'bearer-policy': address('bearer-policy'),
      audit: address('audit'),
    },
  };
}
