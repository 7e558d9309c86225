import { allOf } from '@mcptt/client';
import type { ParkedMessage, ServiceName } from '@mcptt/contracts';
import { connect, type ClientOptions } from '../connection.js';
import { show, showList, table, withProgress } from '../output.js';

export async function status(options: ClientOptions): Promise<void> {
  const result = await connect(options).status();
  const rows = Object.entries(result.services).map(([name, service]) => {
    const failing = Object.entries(service?.failing ?? {}).map((entry) => entry.join(': '));
    return [name, service ? 'yes' : 'NO', service?.parked, failing.join('; ')];
  });
  show(options, result, () => table([['SERVICE', 'ANSWERS', 'PARKED', 'FAILING'], ...rows]));
}

export async function rebuild(service: ServiceName, options: ClientOptions): Promise<void> {
  const result = await withProgress('Rebuilding', () => connect(options).rebuild(service));
  show(
    options,
    result,
    () => `Rebuilt ${result.entries} entries of ${service}, of which ${result.corrected} were wrong.`,
  );
}

export async function listParked(service: ServiceName, options: ClientOptions): Promise<void> {
  const api = connect(options);
  const messages: ParkedMessage[] = [];
  for await (const message of allOf((page) => api.parked(service, page))) messages.push(message);
  showList(options, messages, {
    ID: (message) => message.id,
    PARKED: (message) => message.parkedAt,
    FROM: (message) => message.source,
    ERROR: (message) => message.error.replace(/\s+/g, ' ').slice(0, 100),
  });
}

export async function retryParked(service: ServiceName, options: ClientOptions): Promise<void> {
  const result = await withProgress('Retrying', () => connect(options).retryParked(service));
  show(options, result, () => `Handled: ${result.handled}. Still parked: ${result.stillParked}.`);
}

export async function discardParked(service: ServiceName, id: string, options: ClientOptions): Promise<void> {
  await connect(options).discardParked(service, id);
  show(options, { discarded: id }, () => 'Discarded.');
}
