/** "The MCPTT server adjusts the priority of the underlying bearer": R-5.7.2.2.1-007 and -008. */
import { callControlEvents, stepOf, type BearerPolicyFact, type FactOf, type Origin } from '@mcptt/contracts';
import { policyOf, type State } from './state.js';

export const triggers = {
  'mcptt.bearers.requested.v1': callControlEvents['mcptt.bearers.requested.v1'],
  'mcptt.bearers.restated.v1': callControlEvents['mcptt.bearers.restated.v1'],
  'mcptt.bearers.user-restated.v1': callControlEvents['mcptt.bearers.user-restated.v1'],
  'mcptt.user-emergency.started.v1': callControlEvents['mcptt.user-emergency.started.v1'],
  'mcptt.user-emergency.ended.v1': callControlEvents['mcptt.user-emergency.ended.v1'],
  'mcptt.directory.user-applied.v1': callControlEvents['mcptt.directory.user-applied.v1'],
};
export type Trigger = FactOf<typeof triggers>;

export function adjust(state: State, origin: Origin, { type, subject, data }: Trigger): BearerPolicyFact[] {
  const { levels } = policyOf(state);
  const setUser = (userId: string, inEmergency: boolean): BearerPolicyFact =>
    inEmergency
      ? {
          type: 'mcptt.bearers.user-raised.v1',
          subject,
          ...origin,
          data: { userId, priority: levels.emergency },
        }
      : { type: 'mcptt.bearers.user-lowered.v1', subject, ...origin, data: { userId } };

  switch (type) {
    case 'mcptt.bearers.requested.v1': {
      const { groupId, callId, level, admit: admitted, release: released } = data;
      const verdict = {
        ...stepOf(data.wait?.flow, 'bearers'),
        groupId,
        callId,
        level,
        priority: levels[level],
      };
      return [
        { type: 'mcptt.bearers.adjusted.v1', subject, ...origin, data: { ...verdict, admitted, released } },
      ];
    }
    case 'mcptt.bearers.restated.v1': {
      const { groupId, callId, holders } = data;
      const call = state.calls.get(callId);
      const [has, isDue] = [new Set(call?.userIds), new Set(holders)];
      const [admitted, released] = [
        holders.filter((id) => !has.has(id)),
        [...has].filter((id) => !isDue.has(id)),
      ];
      const level = holders.length > 0 ? data.level : (call?.level ?? data.level);
      if (admitted.length + released.length === 0 && (!call || call.level === level)) return [];
      const change = { groupId, callId, level, priority: levels[level], admitted, released };
      return [{ type: 'mcptt.bearers.adjusted.v1', subject, ...origin, data: change }];
    }
    case 'mcptt.bearers.user-restated.v1':
      return data.inEmergency === state.usersInEmergency.has(data.userId)
        ? []
        : [setUser(data.userId, data.inEmergency)];
    case 'mcptt.user-emergency.started.v1':
      return [setUser(data.userId, true)];
    case 'mcptt.user-emergency.ended.v1':
      return [setUser(data.userId, false)];
    case 'mcptt.directory.user-applied.v1':
      return data.user || !state.devices.has(data.userId)
        ? []
        : [{ type: 'mcptt.device.deregistered.v1', subject, ...origin, data: { userId: data.userId } }];
  }
}
