import { defaultEscalateAfterMs } from '@mcptt/contracts';
import { sampleEscalationGroup as escalationGroup } from '../sample.js';
import type { Stage } from './stage.js';

const groupId = 'water-supply';
const escalateAfterMs = 600;

export async function unanswered(stage: Stage): Promise<void> {
  const { admin, radios } = stage;
  const { driver, trainee, dispatcher } = radios;
  const members = [driver, trainee].map(({ userId }) => ({ userId }));
  await admin.putGroup(groupId, { members, escalateAfterMs, escalationGroup });
  for (const { userId } of members) await admin.affiliate(groupId, userId);

  const { call, flowId } = await stage.play(
    'At the river, on a group of two, the driver falls and presses the emergency button. The trainee has left their radio in the cab.',
    () =>
      driver.api.groupCall({
        groupId,
        type: 'emergency',
        location: { latitude: 51.5031, longitude: -0.1219, accuracy: 5 },
        initiatedAt: new Date().toISOString(),
      }),
  );
  console.log(
    `\nNo person answers within ${escalateAfterMs / 1000} s (by default, ${defaultEscalateAfterMs / 1000} s), so it goes to the ${escalationGroup} group.`,
  );
  for (const user of ['driver', 'dispatcher', 'commander'] as const)
    await stage.hears(user, 'raise.unanswered', flowId);

  console.log('\nThe dispatcher, who is not in that group, acknowledges.');
  await dispatcher.acknowledge(flowId);
  await stage.hears('driver', 'raise.acknowledged', flowId);

  await stage.play('Help has come, and the driver cancels.', () =>
    driver.api.cancel(groupId, 'emergency', { reason: 'Helped up the bank', seenFlowId: flowId }),
  );
  await driver.api.cancelUserEmergency(driver.userId, { seenFlowId: flowId });
  await driver.api.end(call.id);
}
