import {
  Id,
  maxTokenSeconds,
  readInput,
  Role,
  StartupError,
  TokenRequest,
  type Backends,
} from '@mcptt/contracts';
import { Tokens, TokensModule } from '@mcptt/gateway';
import {
  createLogger,
  Host,
  nestOptions,
  oneOf,
  readSetting,
  readSettings,
  wholeNumber,
} from '@mcptt/runtime';
import { NestFactory } from '@nestjs/core';
import { existingDatabase } from '../embedded.js';
import { Lifetime } from '../lifetime.js';

export interface TokenOptions {
  role?: string[];
  ttl?: string;
  dataDir: string;
}

const RoleFlag = oneOf(...Role.options);

export function token(name: string, options: TokenOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    // The running gateway publishes the record of this token, so no broker is needed here.
    const settings = { ...readSettings(process.env), kafka: undefined };
    const subject = readInput(Id, name, settings.domain, 'The subject');
    if (!subject.ok) throw new StartupError(`${subject.problem.detail.replace(':', '')}.`);
    const request = TokenRequest.parse({
      subject: subject.value,
      roles: options.role?.map((role) => readSetting('--role', role, RoleFlag)),
      ttlSeconds:
        options.ttl === undefined
          ? undefined
          : readSetting('--ttl', options.ttl, wholeNumber(1, maxTokenSeconds)),
    });

    const databaseUrl = await existingDatabase(lifetime, settings, options.dataDir);
    const logger = createLogger(settings.logLevel);
    const host = lifetime.own(await Host.open({ settings, databaseUrl, logger, peers: {} as Backends }));
    const app = lifetime.own(
      await NestFactory.createApplicationContext(TokensModule.on(host), nestOptions(logger)),
    );
    console.log((await app.get(Tokens).issue(request)).token);
  });
}
