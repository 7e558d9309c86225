/** The Kafka topics and the notification stream as an AsyncAPI document, from the schemas that the code uses. */
import {
  catalogues,
  CloudEvent,
  Notification,
  Pong,
  publishers,
  Snapshot,
  sourceOf,
  StreamRequest,
  topicOf,
  type Publisher,
} from '@mcptt/contracts';
import { z } from 'zod';
import { jsonSchemaOf, opened } from './json-schema.js';

const description = `Every event of MCPTT Core, as CloudEvents 1.0 in structured JSON.

- **Key.** A message's key is its \`subject\`: the group, user, alias or private call concerned.
- **Sites.** Where \`MCPTT_SITE\` is set, that name and a dot come before each topic's, as in \`north.mcptt.call-control.events\`.
- **Order.** The first deliveries of one key's events come in the order in which they were committed. There is no order between keys or topics, but \`sequence\` numbers each service's events from 1 without gaps.
- **Delivery.** At least once, and only after the commit. After a failure, a run of events may come again, behind later ones. Skip an \`id\` that you have seen.
- **Growth.** Types and fields are added, and never changed or removed. Ignore those that you do not know.`;

const ref = (path: string): { $ref: string } => ({ $ref: `#/${path}` });

export function describeEvents(): object {
  const schemas: Record<string, object> = {};
  const jsonSchema = (schema: z.ZodType): object => jsonSchemaOf(schema, { target: 'draft-7' }, schemas);
  schemas.Event = jsonSchema(z.object(CloudEvent.shape));

  const channelOf = (publisher: Publisher): object => ({
    address: topicOf(publisher),
    servers: [ref('servers/kafka')],
    messages: Object.fromEntries(
      Object.entries(catalogues[publisher]).map(([type, data]) => {
        const properties = {
          type: { const: type },
          source: { const: sourceOf(publisher) },
          data: jsonSchema(data),
        };
        const payload = { allOf: [ref('components/schemas/Event'), { type: 'object', properties }] };
        return [type, { name: type, payload, traits: [ref('components/messageTraits/event')] }];
      }),
    ),
  });

  const frames = {
    snapshot: z.object(Snapshot.shape),
    notification: z.object(Notification.shape),
    pong: Pong,
    request: StreamRequest,
  };
  const onStream = (action: string, ...names: string[]): object => ({
    action,
    channel: ref('channels/stream'),
    messages: names.map((name) => ref(`channels/stream/messages/${name}`)),
  });

  return opened({
    asyncapi: '3.0.0',
    info: { title: 'MCPTT Core events', version: '1', description, license: { name: 'Apache-2.0' } },
    servers: {
      kafka: {
        host: '{broker}',
        protocol: 'kafka',
        variables: { broker: { description: 'One of KAFKA_BROKERS.' } },
      },
      gateway: { host: '{gateway}', protocol: 'ws', variables: { gateway: { default: '127.0.0.1:8080' } } },
    },
    channels: {
      ...Object.fromEntries(publishers.map((publisher) => [publisher, channelOf(publisher)])),
      stream: {
        address: '/v1/stream',
        description:
          'Open it with the subprotocols `mcptt.v1` and `bearer.<token>`. Each frame comes once and in order.',
        servers: [ref('servers/gateway')],
        messages: Object.fromEntries(
          Object.entries(frames).map(([name, schema]) => [
            name,
            { contentType: 'application/json', payload: jsonSchema(schema) },
          ]),
        ),
      },
    },
    operations: {
      ...Object.fromEntries(
        publishers.map((name) => [`publish-${name}`, { action: 'send', channel: ref(`channels/${name}`) }]),
      ),
      notify: onStream('send', 'snapshot', 'notification', 'pong'),
      listen: onStream('receive', 'request'),
    },
    components: {
      schemas,
      messageTraits: {
        event: {
          contentType: 'application/cloudevents+json',
          bindings: { kafka: { key: { type: 'string', description: "The event's `subject`." } } },
        },
      },
    },
  });
}
