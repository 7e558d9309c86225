import { once } from 'node:events';
import { Voice, type SimulatedRadio } from '@mcptt/client';
import { decodeRtp } from '@mcptt/floor-control';
import { sampleAlias as functionalAlias, sampleGroup as groupId } from '../sample.js';
import { short } from '../words.js';
import { offNetwork } from './off-network-scene.js';
import type { Stage } from './stage.js';
import { unanswered } from './unanswered-scene.js';

const now = (): string => new Date().toISOString();

async function imminentPeril(stage: Stage): Promise<void> {
  const { driver, trainee, commander } = stage.radios;
  const { call, flowId } = await stage.play(
    'The driver sees the bridge ahead begin to fail, and raises imminent peril.',
    () => driver.api.groupCall({ type: 'imminent-peril', initiatedAt: now() }),
  );
  await stage.playRefused('The trainee tries to cancel it, without the right.', async () =>
    trainee.api.cancel(groupId, 'imminent-peril', { seenFlowId: await stage.shown('trainee', flowId) }),
  );
  await stage.play('The commander cancels it once the bridge is closed.', async () =>
    commander.api.cancel(groupId, 'imminent-peril', {
      reason: 'Bridge closed, crews rerouted',
      seenFlowId: await stage.shown('commander', flowId),
      initiatedAt: now(),
    }),
  );
  await driver.api.end(call.id);
}

async function emergency(stage: Stage): Promise<void> {
  const { commander, dispatcher, medic, 'firefighter-1': first, 'firefighter-2': second } = stage.radios;
  const { call } = await stage.play('At the fire, the commander starts an ordinary call.', () =>
    commander.api.groupCall(),
  );
  await stage.play('Firefighter 2 sees the roof sag, and upgrades the call to imminent peril.', () =>
    second.api.upgrade(call.id, { type: 'imminent-peril', initiatedAt: now() }),
  );
  const voice = async ({ api }: SimulatedRadio): Promise<Voice> => new Voice().connect(api, call.id);
  const [talking, trapped, listening] = await Promise.all([voice(second), voice(first), voice(dispatcher)]);
  await talking.press();
  const mayday = await stage.play(
    'The roof falls. Firefighter 1 is trapped, and presses the emergency button.',
    () =>
      first.api.groupCall({
        type: 'emergency',
        implicitFloorRequest: true,
        location: { latitude: 51.5007, longitude: -0.1246, accuracy: 8 },
        initiatedAt: now(),
      }),
  );

  const heard = once(listening, 'audio');
  talking.speak(Buffer.from('…as I was saying'));
  trapped.speak(Buffer.from('Mayday, mayday'));
  const { cause } = await second.stream.heard('floor.revoked');
  const words = decodeRtp(((await heard) as [Buffer])[0])?.payload.toString();
  console.log(
    `\nFirefighter 2 was talking, and is ${cause ?? ''}. Over UDP, the dispatcher hears: "${words ?? ''}"`,
  );
  for (const each of [talking, trapped, listening]) each.close();

  await medic.api.affiliate(groupId, medic.userId);
  const { call: entered } = await medic.stream.heard('call.incoming');
  await medic.settled();
  console.log(
    `\nThe medic arrives late, and is told: ${entered?.type ?? ''} call, raised by ${short(entered?.raised?.initiator)}.`,
  );

  console.log('\nSo far only radios have answered. The dispatcher does so in person.');
  await dispatcher.acknowledge();
  await stage.hears('firefighter-1', 'raise.acknowledged', mayday.flowId);

  const again = await secondMayday(stage, mayday.flowId);
  await stage.play("The firefighter is out. The dispatcher cancels the group's emergency.", async () =>
    dispatcher.api.cancel(groupId, 'emergency', {
      reason: 'Firefighter rescued',
      seenFlowId: await stage.shown('dispatcher', again),
      initiatedAt: now(),
    }),
  );
  await stage.play('Firefighter 1 clears their own emergency state.', () =>
    first.api.cancelUserEmergency(first.userId, { seenFlowId: again }),
  );
  await commander.api.end(call.id);
}

async function secondMayday(stage: Stage, firstFlowId: string): Promise<string> {
  const { commander, 'firefighter-1': trapped } = stage.radios;
  const seenFlowId = await stage.shown('commander', firstFlowId);
  const location = { latitude: 51.5009, longitude: -0.1243, altitude: -3, accuracy: 15 };
  const { flowId } = await stage.play(
    'The floor gives way. Firefighter 1 presses again, from the cellar: a second mayday, which all must answer afresh.',
    () => trapped.api.groupCall({ type: 'emergency', location, initiatedAt: now() }),
  );
  await stage.hears('medic', 'raise.repeated', flowId);
  await stage.playRefused(
    'The commander has seen only the first, and tries to cancel. There is a newer raise.',
    () => commander.api.cancel(groupId, 'emergency', { seenFlowId }),
  );
  console.log('\nThe commander reads the second mayday, and answers it.');
  await stage.hears('commander', 'raise.repeated', flowId);
  await commander.acknowledge();
  await stage.hears('firefighter-1', 'raise.acknowledged', flowId);
  return flowId;
}

async function alertAndPrivateCall(stage: Stage): Promise<void> {
  const { commander, 'firefighter-2': leader } = stage.radios;
  await leader.api.activateAlias(functionalAlias, leader.userId);
  await stage.play("Firefighter 2, now the entry team's leader, is low on air and sends an alert.", () =>
    leader.api.alert({
      functionalAlias,
      location: { latitude: 51.5007, longitude: -0.1246 },
      initiatedAt: now(),
    }),
  );
  const { call, flowId } = await stage.play('They call the commander, in an emergency private call.', () =>
    leader.api.privateCall({ to: commander.userId, type: 'emergency', functionalAlias, initiatedAt: now() }),
  );
  const { flowId: seenFlowId } = await commander.stream.heard('call.incoming', flowId);
  await commander.acknowledge();
  await commander.api.end(call.id);
  await stage.play('They are out. The commander clears the alert.', () =>
    commander.api.cancelUserEmergency(leader.userId, { reason: 'Cylinder changed', seenFlowId }),
  );
}

export const scenes: ((stage: Stage) => Promise<void>)[] = [
  imminentPeril,
  emergency,
  alertAndPrivateCall,
  unanswered,
  offNetwork,
];
