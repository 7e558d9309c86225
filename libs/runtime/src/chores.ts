/** What an operator, or another service, can have any service do. */
import { accept, refuse } from '@mcptt/contracts';
import type { Answer, Chore, ChoreResults, CloudEvent, Publisher, Rebuilt } from '@mcptt/contracts';
import { discardParked, findParked, listParked, logsIn, retryParked } from '@mcptt/messaging';
import type { Endpoint, Subscription } from '@mcptt/messaging';

export interface Chores extends Endpoint {
  subscriptions: Subscription[];
  /** Set by a service that has state derived from a log. */
  rebuild?: () => Promise<Rebuilt>;
  /** Set by one that has a log. */
  log?: { publisher: Publisher; recordUndone(events: CloudEvent[]): Promise<void> };
}

const notParked = refuse('not-found', 'No such message is parked.');

export async function doChore(service: Chores, input: Chore): Answer<ChoreResults[Chore['chore']]> {
  const { database, log } = service;
  switch (input.chore) {
    case 'rebuild':
      if (!service.rebuild) return refuse('conflict', `${database.service} has no read model.`);
      return accept(await service.rebuild());
    case 'list-parked':
      return accept(await listParked(database, input.page));
    case 'get-parked': {
      const message = await findParked(database, input.id);
      return message ? accept(message) : notParked;
    }
    case 'retry-parked':
      return accept(await retryParked(database, service.subscriptions));
    case 'discard-parked':
      if (!(await discardParked(database, input.id))) return notParked;
      service.logger.warn({ id: input.id }, 'a parked message was discarded');
      return accept(null);
  }

  if (!log) return refuse('conflict', `${database.service} has no log.`);
  const own = logsIn(database);
  switch (input.chore) {
    case 'describe-log':
      return accept(await own.describe(log.publisher));
    case 'read-log':
      return accept(await own.read(log.publisher, input.after));
    case 'find-absent':
      return accept(await own.findAbsent(log.publisher, input.marks));
    case 'record-undone':
      await log.recordUndone(input.events);
      return accept(null);
  }
}
