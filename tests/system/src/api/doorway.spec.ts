/** Whoever will be refused cannot make the gateway hold a body: here none is ever sent, and the answer still comes. */
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:http2';
import { status } from '@grpc/grpc-js';
import { expect, inject, it, onTestFinished } from 'vitest';
import { clientFor, sharedAdmin, uniqueId } from '../brigade.js';

const bytes = 30_000_000;
const bearer = (token) => token && { authorization: `Bearer ${token}` };
const plainToken = async () => (await clientFor(sharedAdmin(), uniqueId('user'))).token;

it('answers the head of a large request by HTTP', async () => {
  const token = await plainToken();
  const answer = async (method, route, token?, length = bytes) => {
    const headers = { ...bearer(token), 'content-length': length };
    const outgoing = request(sharedAdmin().url + route, { method, headers }).on('error', () => undefined);
    outgoing.flushHeaders();
    const [response] = await once(outgoing, 'response');
    outgoing.destroy();
    return response.statusCode;
  };
  expect(await answer('PUT', '/v1/groups/g')).toBe(401);
  expect(await answer('PUT', '/v1/groups/g', token)).toBe(403);
  expect(await answer('PUT', '/v1/functional-aliases/a', token)).toBe(403);
  expect(await answer('POST', '/v1/imports', token)).toBe(403);
  expect(await answer('POST', '/v1/tokens', token, 1_000)).toBe(403);
  expect(await answer('POST', '/v1/group-calls', token)).toBe(413);
  expect(await answer('POST', '/sign-in', undefined, 2_000)).toBe(413);
  expect(await answer('POST', '/nowhere', undefined, 1_000)).toBe(404);
});

it('answers the head of a large message by gRPC', async () => {
  const token = await plainToken();
  const connection = connect(`http://${inject('system').grpc}`);
  onTestFinished(() => connection.destroy());
  const answer = async (name, token?) => {
    const headers = {
      ':method': 'POST',
      ':path': name,
      'content-type': 'application/grpc',
      ...bearer(token),
    };
    const call = connection.request(headers).on('error', () => undefined);
    const prefix = Buffer.alloc(5);
    prefix.writeUInt32BE(bytes, 1);
    call.write(prefix);
    const [trailers] = await once(call, 'response');
    return status[trailers['grpc-status']];
  };
  const ours = (name) => `/mcptt.v1.McpttService/${name}`;
  expect(await answer(ours('PutGroup'))).toBe('UNAUTHENTICATED');
  expect(await answer(ours('PutGroup'), token)).toBe('PERMISSION_DENIED');
  expect(await answer(ours('ImportDirectory'), token)).toBe('PERMISSION_DENIED');
  expect(await answer(ours('RequestGroupCall'), token)).toBe('RESOURCE_EXHAUSTED');
  expect(await answer(ours('Subscribe'), token)).toBe('RESOURCE_EXHAUSTED');
  expect(await answer('/grpc.health.v1.Health/Check')).toBe('RESOURCE_EXHAUSTED');
});
