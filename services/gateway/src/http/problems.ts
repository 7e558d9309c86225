import { STATUS_CODES } from 'node:http';
import { excerpt, problemStatus, type Problem, type ProblemDetails } from '@mcptt/contracts';
import { problemOf, ServiceContext } from '@mcptt/runtime';
import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UnreadRaises } from './unread-raises.js';

export interface ProblemResponse {
  headers: Record<string, string>;
  body: ProblemDetails;
}

/** RFC 9457. With no type of its own, a problem's title is that of its status (4.2.1); `code` tells them apart. */
export function problemResponse(problem: Problem): ProblemResponse {
  const status = problemStatus[problem.code];
  return {
    headers: {
      'content-type': 'application/problem+json',
      ...(status === 401 && { 'www-authenticate': 'Bearer' }),
      ...((status === 429 || status === 503) && { 'retry-after': '1' }),
    },
    body: { type: 'about:blank', title: STATUS_CODES[status] ?? '', status, ...problem },
  };
}

export function sendProblem(reply: FastifyReply, problem: Problem): void {
  const { headers, body } = problemResponse(problem);
  reply.flowId = problem.flowId;
  void reply.status(body.status).headers(headers).send(JSON.stringify(body));
}

/** What Nest and Fastify themselves refuse: an unknown route, a body too large, a broken request. */
function frameworkProblem(error: unknown, request: FastifyRequest): Problem | undefined {
  if (!(error instanceof Error)) return undefined;
  const status =
    error instanceof HttpException ? error.getStatus() : Number(Reflect.get(error, 'statusCode'));
  if (status === 404)
    return { code: 'not-found', detail: `There is no route ${request.method} ${excerpt(request.url)}.` };
  if (status === 413) {
    const detail = `This route takes a body of ${request.routeOptions.bodyLimit} bytes at most.`;
    return { code: 'too-large', detail };
  }
  return status >= 400 && status < 500 ? { code: 'invalid-request', detail: error.message } : undefined;
}

@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(
    private readonly service: ServiceContext,
    private readonly unreadRaises: UnreadRaises,
  ) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    const [request, reply] = [http.getRequest<FastifyRequest>(), http.getResponse<FastifyReply>()];
    const problem = frameworkProblem(error, request) ?? problemOf(error, this.service.logger);
    void this.unreadRaises
      .record(request, problem)
      .then((flowId) => sendProblem(reply, flowId ? { ...problem, flowId } : problem));
  }
}
