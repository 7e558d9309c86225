/** What is done for every request, whatever its route: counting, logging, and finishing it before a stop. */
import { ProblemError, problemStatus } from '@mcptt/contracts';
import { Wakeup } from '@mcptt/event-store';
import { Host, ServiceContext } from '@mcptt/runtime';
import { Injectable } from '@nestjs/common';
import type { FastifyInstance } from 'fastify';

declare module 'fastify' {
  interface FastifyReply {
    flowId?: string;
  }
}

const finishWithinMs = 3_000;

@Injectable()
export class Traffic {
  private inFlight = 0;
  private stopping = false;
  private readonly finished = new Wakeup();

  constructor(
    private readonly host: Host,
    private readonly service: ServiceContext,
  ) {}

  watch(fastify: FastifyInstance): void {
    const requests = this.host.metrics.counter(
      'mcptt_requests_total',
      'Answered requests, by REST or gRPC.',
      'route',
      'status',
    );
    // Routes are too many to start each at zero with every status, and a rate misses a series' first step.
    const responses = this.host.metrics.counter(
      'mcptt_responses_total',
      'The same by status, from zero.',
      'status',
    );
    for (const status of [200, 201, 202, 204, ...Object.values(problemStatus)]) responses.inc({ status }, 0);
    fastify.decorateReply('flowId', undefined);

    fastify.addHook('onRequest', (_request, reply, done) => {
      if (this.stopping) {
        reply.header('connection', 'close');
        return done(
          new ProblemError({ code: 'unavailable', detail: 'This gateway is stopping; nothing was done.' }),
        );
      }
      this.inFlight++;
      reply.raw.once('close', () => --this.inFlight === 0 && this.finished.wake());
      done();
    });

    fastify.addHook('preSerialization', (_request, reply, payload: { flowId?: string } | null, done) => {
      reply.flowId = payload?.flowId;
      done();
    });

    // The route's pattern stands for the URL, so that nothing a caller sends is logged.
    fastify.addHook(
      'onResponse',
      ({ method, routeOptions, session }, { flowId, statusCode: status, elapsedTime }, done) => {
        const route = `${method} ${routeOptions.url ?? '(unknown)'}`;
        requests.inc({ route, status });
        responses.inc({ status });
        const { userId, integrator } = session?.caller ?? {};
        this.service.logger[flowId ? 'info' : 'debug'](
          { flowId, userId, integrator, status, ms: Math.round(elapsedTime) },
          route,
        );
        done();
      },
    );
  }

  /** Refuses new requests, and waits for those under way. */
  async drain(): Promise<void> {
    this.stopping = true;
    await this.finished.until(() => this.inFlight === 0, finishWithinMs);
  }
}
