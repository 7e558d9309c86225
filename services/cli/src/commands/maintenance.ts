import { allOf } from '@mcptt/client';
import type { ParkedMessage, ServiceName, ServiceStatus } from '@mcptt/contracts';
import { connect, type ClientOptions } from '../connection.js';
import { printable, show, showList, table, withProgress } from '../output.js';

function troublesOf({ fault, failing, warnings, gaps }: ServiceStatus): string[] {
  return [
    ...(fault ? [`cannot commit: ${fault}`] : []),
    ...Object.entries(failing).map((entry) => `failing: ${entry.join(': ')}`),
    ...Object.values(warnings).map((warning) => `warning: ${warning}`),
    ...gaps.flatMap(({ source, missing, recovered, recoveredAt }) => [
      ...(missing > 0 ? [`gap: ${missing} events of ${source} are missing`] : []),
      ...(recoveredAt
        ? [
            `filled: ${recovered} events that Kafka did not bring came from the log of ${source}, the last at ${recoveredAt}`,
          ]
        : []),
    ]),
  ];
}

export async function status(options: ClientOptions): Promise<void> {
  const result = await connect(options).status();
  const services = Object.entries(result.services);
  const rows = services.map(([name, service]) => [
    name,
    service ? 'yes' : 'NO',
    service?.parked,
    service && (service.fault ? 'NO' : 'yes'),
  ]);
  const troubles = services.flatMap(([name, service]) =>
    [...new Set(service ? troublesOf(service) : [])].map((trouble) => printable(`${name}: ${trouble}`)),
  );
  const verdict = result.ready
    ? 'Emergencies can be taken.'
    : printable(`EMERGENCIES CANNOT BE TAKEN. ${result.cause ?? ''}`);
  show(options, result, () =>
    [table([['SERVICE', 'ANSWERS', 'PARKED', 'COMMITS'], ...rows]), ...troubles, verdict].join('\n'),
  );
  if (!result.ready) process.exitCode = 1;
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
