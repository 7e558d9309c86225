import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspaceRoot } from '@mcptt/testing';
import { expect, it } from 'vitest';
import { brokenOf, promisesOf } from './promises.js';

const read = (file) => readFileSync(join(workspaceRoot, file), 'utf8');

function brokenBy(change) {
  const [rest, events] = ['openapi', 'asyncapi'].map((name) =>
    JSON.parse(read(`docs/reference/${name}.json`)),
  );
  const api = {
    rest,
    events,
    proto: read('libs/contracts/proto/mcptt/v1/mcptt.proto'),
    request: rest.paths['/v1/group-calls'].post.requestBody.content['application/json'].schema,
    call: rest.components.schemas.Call,
    peril:
      events.channels['call-control'].messages['mcptt.imminent-peril.started.v1'].payload.allOf[1].properties
        .data,
  };
  change(api);
  return brokenOf(read('libs/reference/promised.txt').split('\n'), promisesOf(rest, events, api.proto));
}

it('lets the API grow', () => {
  const grow = ({ request, call, peril }) => {
    for (const schema of [request, call, peril]) schema.properties.added = { type: 'string' };
    call.required.push('added');
    call.properties.state.enum.push('held');
  };
  expect(brokenBy(grow)).toEqual([]);
});

it.each([
  ['a removed route', ({ rest }) => delete rest.paths['/v1/alerts']],
  ['a newly required field', ({ request }) => (request.required = ['groupId'])],
  ['a removed value', ({ request }) => request.properties.type.enum.pop()],
  ["an answer's field made optional", ({ call }) => call.required.pop()],
  ["an event's field of another type", ({ peril }) => (peril.properties.userId.type = 'integer')],
  ['a removed event', ({ events }) => delete events.channels.gateway.messages['mcptt.token.issued.v1']],
  [
    'a renumbered field',
    (api) => (api.proto = api.proto.replace('string flow_id = 1;', 'string flow_id = 99;')),
  ],
])('notices %s', (_name, change) => {
  expect(brokenBy(change)).not.toEqual([]);
});
