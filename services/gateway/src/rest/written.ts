import { unwrap, type Outcome, type Written } from '@mcptt/contracts';
import type { FastifyReply } from 'fastify';

export const unconfirmed = 'Stored, but call control was not seen to act on it within 2 s.';

export function answerWrite<T>(reply: FastifyReply, outcome: Outcome<Written<T>>): T {
  const { entry, created, applied } = unwrap(outcome);
  if (!applied) reply.status(202);
  else if (created) reply.status(201);
  return entry;
}
