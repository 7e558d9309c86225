/** Writes the published API files from a running system. With --check it writes nothing, and fails if one is stale. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSystem, workspaceRoot } from '@mcptt/testing';
import { brokenOf, promisesOf, type AsyncApi } from './promises.js';
import { protoOf } from './proto.js';
import type { OpenApi } from './schema.js';

const protoFile = 'libs/contracts/proto/mcptt/v1/mcptt.proto';
const promisesFile = 'libs/reference/promised.txt';
const read = (file: string): string => readFileSync(join(workspaceRoot, file), 'utf8');

const system = await startSystem('embedded');
const [openApi, asyncApi] = await Promise.all(
  ['/openapi.json', '/asyncapi.json'].map((route) => system.admin.send('GET', route)),
).finally(() => system.close());

const proto = protoOf(openApi?.body as OpenApi, read(protoFile));
const promises = promisesOf(openApi?.body as OpenApi, asyncApi?.body as AsyncApi, proto);
const broken = brokenOf(read(promisesFile).split('\n'), promises);
if (broken.length > 0) {
  console.error(`The API may only grow, and these no longer hold:\n${broken.join('\n')}`);
  console.error(
    `If no client can notice, as with a limit that was raised, remove them from ${promisesFile}.`,
  );
  process.exit(1);
}

const files = {
  'docs/reference/openapi.json': `${JSON.stringify(openApi?.body, null, 2)}\n`,
  'docs/reference/asyncapi.json': `${JSON.stringify(asyncApi?.body, null, 2)}\n`,
  [protoFile]: proto,
  [promisesFile]: `${promises.join('\n')}\n`,
};
for (const [file, text] of Object.entries(files)) {
  if (read(file) === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${file} is stale: run "npm run generate".`);
    process.exitCode = 1;
  } else {
    writeFileSync(join(workspaceRoot, file), text);
    console.log(`Wrote ${file}.`);
  }
}
