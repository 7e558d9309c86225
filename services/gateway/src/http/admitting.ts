import { claimOf, type Admission, type Fields } from '@mcptt/front';
import type { FastifyInstance } from 'fastify';
import { sendProblem } from './problems.js';
import { urgentRoutes } from './urgent-routes.js';

/** A request is judged once its body is there, so that a slow sender holds no place. Metrics must show an overload. */
export function requireAdmission(fastify: FastifyInstance, admission: Admission, domain: string): void {
  fastify.addHook('preValidation', (request, reply, proceed) => {
    const { session, method, body } = request;
    const [route = '', params] = [request.routeOptions.url, request.params as Fields];
    if (!session || route === '/metrics') return proceed();

    const urgent = urgentRoutes.get(route);
    const claim = urgent && claimOf(urgent, params, body, domain);
    const id = method === 'POST' ? (params.flowId ?? params.callId) : undefined;
    void admission.admitRequest(session, { route, id, claim }).then((leave) => {
      if (typeof leave !== 'function') return sendProblem(reply, leave);
      // An ordinary request whose sender has gone is not worth the work. An emergency stands whether they stay or not.
      if (reply.raw.destroyed && !claim) return leave();
      reply.raw.once('close', leave);
      proceed();
    });
  });
}
