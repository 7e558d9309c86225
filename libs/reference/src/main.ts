/** Writes the published API files from a running system. With --check it writes nothing, and fails if one is stale. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSystem, workspaceRoot } from '@mcptt/testing';
import { protoOf, type OpenApi } from './proto.js';

const protoFile = 'libs/contracts/proto/mcptt/v1/mcptt.proto';
const read = (file: string): string => readFileSync(join(workspaceRoot, file), 'utf8');

const system = await startSystem('embedded');
const [openApi, asyncApi] = await Promise.all(
  ['/openapi.json', '/asyncapi.json'].map((route) => system.admin.send('GET', route)),
).finally(() => system.close());

const files = {
  'docs/reference/openapi.json': `${JSON.stringify(openApi?.body, null, 2)}\n`,
  'docs/reference/asyncapi.json': `${JSON.stringify(asyncApi?.body, null, 2)}\n`,
  [protoFile]: protoOf(openApi?.body as OpenApi, read(protoFile)),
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
