/** "The MCPTT server adjusts the priority of the underlying bearer": R-5.7.2.2.1-007 and -008. */
import { callControlEvents, stepOf, type BearerPolicyFact, type FactOf, type Origin } from '@mcptt/contracts';
import { policyOf, type State } from './state.js';

export const triggers = {
  'mcptt.bearers.requested.v1': callControlEvents['mcptt.bearers.requested.v1'],
  'mcptt.user-emergency.started.v1': callControlEvents['mcptt.user-emergency.started.v1'],
  'mcptt.user-emergency.ended.v1': callControlEvents['mcptt.user-emergency.ended.v1'],
  'mcptt.directory.user-applied.v1': callControlEvents['mcptt.directory.user-applied.v1'],
};
export type Trigger = FactOf<typeof triggers>;

export function adjust(state: State, origin: Origin, { type, subject, data }: Trigger): BearerPolicyFact[] {
  const { levels } = policyOf(state);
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
    case 'mcptt.user-emergency.started.v1':
      return [
        {
          type: 'mcptt.bearers.user-raised.v1',
          subject,
          ...origin,
          data: { userId: data.userId, priority: levels.emergency },
        },
      ];
    case 'mcptt.user-emergency.ended.v1':
      return [{ type: 'mcptt.bearers.user-lowered.v1', subject, ...origin, data: { userId: data.userId } }];
    case 'mcptt.directory.user-applied.v1':
      return data.user || !state.devices.has(data.userId)
        ? []
        : [{ type: 'mcptt.device.deregistered.v1', subject, ...origin, data: { userId: data.userId } }];
  }
}
