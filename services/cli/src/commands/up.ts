import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Client } from '@mcptt/client';
import { fullId, StartupError } from '@mcptt/contracts';
import { describeError } from '@mcptt/event-store';
import { checkAddress, Port, readSetting, readSettings } from '@mcptt/runtime';
import { startEmbedded } from '../embedded.js';
import { Lifetime } from '../lifetime.js';
import { loadSample, sampleGroup } from '../sample.js';
import { keepToken } from '../token-files.js';

export interface UpOptions {
  port: string;
  host: string;
  dataDir: string;
  sample: boolean;
}

export function up(options: UpOptions): Promise<void> {
  return Lifetime.of(async (lifetime) => {
    const settings = readSettings(process.env);
    const address = { host: options.host, port: readSetting('--port', options.port, Port) };
    await checkAddress(address);
    const dataDir = makeFolder(options.dataDir);
    const {
      gateway,
      postgres,
      mediaAddress = '',
    } = await startEmbedded(lifetime, settings, dataDir, options.host);

    const adminFile = join(dataDir, 'admin.token');
    const sampleFile = join(dataDir, 'sample.token');
    const loadingFile = join(dataDir, 'sample.loading');
    const firstStart = !existsSync(adminFile);
    const token = await keepToken(adminFile, gateway.tokens, fullId('admin', settings.domain), ['admin']);
    const keepSampleToken = (): Promise<string> =>
      keepToken(sampleFile, gateway.tokens, fullId('driver', settings.domain), []);

    const url = await gateway.listen(address, async (ownUrl) => {
      const admin = new Client(ownUrl, token);
      if (!options.sample) return;
      // A first start may be on a database that others have filled. That one gets no sample.
      if (firstStart && (await admin.users({ limit: 1 })).items.length === 0) writeFileSync(loadingFile, '');
      if (!existsSync(loadingFile)) return;
      try {
        await loadSample(admin);
        await keepSampleToken();
        rmSync(loadingFile);
      } catch (error) {
        console.error(`The sample is not loaded (${describeError(error)}); the next start will try again.`);
      }
    });
    const hasSample = existsSync(sampleFile) && Boolean(await keepSampleToken());

    console.log(
      [
        `MCPTT Core is ready at ${url}`,
        '',
        `  API reference  ${url}/docs`,
        `  Admin token    ${adminFile}`,
        `  Voice          UDP ${mediaAddress}`,
        `  Database       ${postgres ? `embedded PostgreSQL at 127.0.0.1:${postgres.port}` : 'DATABASE_URL'}`,
        `  Events         ${settings.kafkaBrokers ? `Kafka at ${settings.kafkaBrokers.join(', ')}` : 'in this process'}`,
        ...(hasSample
          ? [
              '',
              "Raise an imminent peril as the sample brigade's driver:",
              '',
              `  ${curlLine(url, sampleFile)}`,
            ]
          : []),
        '',
        'Ctrl-C stops it.',
      ].join('\n'),
    );

    await (postgres?.exited ?? lifetime.stopRequested);
    if (postgres) throw new StartupError(`The embedded database has stopped; ${postgres.logFile} says why.`);
  });
}

function makeFolder(name: string): string {
  const folder = resolve(name);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  } catch (cause) {
    throw new StartupError(`The data folder ${folder} cannot be used: ${describeError(cause)}.`, { cause });
  }
}

/** The line reads the token from its file, so that no secret ends up in a terminal's or a service's log. */
function curlLine(url: string, tokenFile: string): string {
  const file = /^[\w./-]+$/.test(tokenFile) ? tokenFile : `'${tokenFile.replaceAll("'", String.raw`'\''`)}'`;
  const body = JSON.stringify({ groupId: sampleGroup, type: 'imminent-peril' });
  return `curl ${url}/v1/group-calls -H "Authorization: Bearer $(cat ${file})" -H 'Content-Type: application/json' -d '${body}'`;
}
