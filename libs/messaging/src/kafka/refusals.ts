/** The broker's refusals. kafkajs wraps them, and names neither the resource nor the right that is missing. */
import { createRequire } from 'node:module';

/** Whether the broker gave this error code, such as MESSAGE_TOO_LARGE. */
export function isRefusal(error: unknown, type: string): boolean {
  if (!(error instanceof Error)) return false;
  const { type: own, cause, errors = [] } = error as Error & { type?: string; errors?: unknown[] };
  return own === type || [cause, ...errors].some((inner) => isRefusal(inner, type));
}

export class MissingRight extends Error {}

/** Does work that takes a right on some topics, and perhaps READ on a consumer group. A refusal says which. */
export async function needing<T>(
  { right, topics, group }: { right: string; topics: string[]; group?: string },
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof MissingRight) throw cause;
    const denied = (what: string): Error => new MissingRight(`Kafka denies this user ${what}`, { cause });
    if (group && isRefusal(cause, 'GROUP_AUTHORIZATION_FAILED'))
      throw denied(`the right READ on the consumer group ${group}`);
    if (isRefusal(cause, 'TOPIC_AUTHORIZATION_FAILED'))
      throw denied(`the right ${right} on the topic ${topics.join(' or ')}`);
    throw cause;
  }
}

interface BrokerPool {
  withBroker: (this: BrokerPool, ask: (broker: unknown) => Promise<unknown>) => Promise<unknown>;
}

/** kafkajs 2.2.4 takes a refused group for one whose coordinator it cannot find. This lets the refusal through. */
export function revealRefusedGroups(): void {
  const { prototype } = createRequire(import.meta.url)('kafkajs/src/cluster/brokerPool') as {
    prototype: BrokerPool;
  };
  const { withBroker } = prototype;
  prototype.withBroker = async function (ask) {
    const failures: unknown[] = [];
    const answer = await withBroker.call(this, (broker) =>
      ask(broker).catch((error: unknown) => {
        failures.push(error);
        throw error;
      }),
    );
    const refusal = failures.find((error) => isRefusal(error, 'GROUP_AUTHORIZATION_FAILED'));
    if (!answer && refusal instanceof Error) throw refusal;
    return answer;
  };
}
