import type { UrgentRequest } from '@mcptt/front';

/** The routes by which something is raised or cancelled. */
export const urgentRoutes = new Map<string | undefined, UrgentRequest>([
  ['/v1/group-calls', 'group-call'],
  ['/v1/private-calls', 'private-call'],
  ['/v1/calls/:callId/upgrade', 'upgrade'],
  ['/v1/alerts', 'alert'],
  ['/v1/groups/:groupId/imminent-peril/cancel', 'cancel'],
  ['/v1/groups/:groupId/emergency/cancel', 'cancel'],
  ['/v1/calls/:callId/emergency/cancel', 'cancel'],
  ['/v1/users/:userId/emergency/cancel', 'cancel'],
]);
