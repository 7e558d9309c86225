import { join } from 'node:path';
import { credentials, loadPackageDefinition, Metadata } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { workspaceRoot } from '@mcptt/testing';
import { onTestFinished } from 'vitest';

export function stubOf(file, name, address, channelCredentials = credentials.createInsecure(), options = {}) {
  const definition = loadPackageDefinition(loadSync(join(workspaceRoot, file), { longs: Number }));
  const Stub = name.split('.').reduce((scope, part) => scope[part], definition);
  const stub = new Stub(address, channelCredentials, { 'grpc.enable_http_proxy': 0, ...options });
  onTestFinished(() => stub.close());
  return stub;
}

/** A gRPC client as a stranger would make it from our .proto file. */
export function grpcClient(address, token, { headers = {}, channelCredentials, options } = {}) {
  const stub = stubOf(
    'libs/contracts/proto/mcptt/v1/mcptt.proto',
    'mcptt.v1.McpttService',
    address,
    channelCredentials,
    options,
  );
  const metadata = Metadata.fromHttp2Headers({
    ...(token && { authorization: `Bearer ${token}` }),
    ...headers,
  });
  return {
    call: (name, request = {}) =>
      new Promise((resolve, reject) =>
        stub[name](request, metadata, (error, answer) => (error ? reject(error) : resolve(answer))),
      ),
    /** `ended` resolves with the stream's status. */
    stream(name, request?) {
      const call = request ? stub[name](request, metadata) : stub[name](metadata);
      const messages = [];
      call.on('data', (message) => messages.push(message)).on('error', () => undefined);
      onTestFinished(() => call.cancel());
      const status = new Promise((resolve) => call.on('status', resolve));
      const read = new Promise((resolve) => call.on('end', resolve).on('error', resolve));
      return { call, messages, ended: read.then(() => status) };
    },
  };
}
