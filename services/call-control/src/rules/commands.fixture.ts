/** Random scripts of what can happen, each step the name of an action in scenario.fixture.ts and its parts. */
import fc from 'fast-check';
import * as act from './scenario.fixture.js';

export const seed = Number(process.env.MCPTT_TEST_SEED ?? 20_300_101);
export const groupIds = ['g', 'h'];

export const user = fc.constantFrom(...act.people);
export const group = fc.constantFrom(...groupIds, 'g');
const stateType = fc.constantFrom('imminent-peril', 'emergency');
export const command = (weight, name, ...parts) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), ...parts),
});
export const commands = fc.oneof(
  command(6, 'calls', user, fc.constantFrom('normal', 'imminent-peril', 'emergency', 'system'), group),
  command(2, 'rings', user, user, fc.constantFrom('normal', 'emergency')),
  command(2, 'picksUp', user, fc.constantFrom(true, true, false)),
  command(1, 'upgrades', user, fc.constant('emergency'), user),
  command(1, 'cancelsPrivate', user, user),
  command(1, 'ends', user, user),
  command(1, 'alerts', user, group),
  command(1, 'activates', user),
  command(
    1,
    'aliasIs',
    fc.option(
      fc.record({
        maxActivations: fc.constantFrom(1, null),
        allowTakeover: fc.boolean(),
        maxParallelEmergencyCalls: fc.constant(1),
      }),
    ),
  ),
  command(1, 'capacityIs', fc.constantFrom(null, 3, 5)),
  command(4, 'cancels', user, stateType, group),
  command(3, 'answers', user, fc.boolean(), fc.constantFrom(-1, -2), group),
  command(3, 'verdictsArrive'),
  command(1, 'timePasses', fc.constantFrom(50, 100, 400, 30_000)),
  command(1, 'clears', user, user),
  ...['affiliates', 'affiliates', 'deaffiliates', 'joins', 'leaves', 'ends'].map((name) =>
    command(1, name, user, group),
  ),
  command(
    1,
    'userIs',
    user,
    fc.option(
      fc.record({
        permissions: fc.constantFrom(...Object.values(act.permissions)),
        maxSimultaneousCalls: fc.constantFrom(null, 1),
        privateEmergencyTimeoutMs: fc.constantFrom(null, 300),
      }),
    ),
  ),
  command(
    1,
    'groupIs',
    group,
    fc.option(fc.subarray(act.people, { minLength: 2 })),
    fc.record({
      delivery: fc.constantFrom('unicast', 'multicast'),
      escalateAfterMs: fc.constantFrom(200, 200, 10_000, null),
      escalationGroup: fc.constantFrom(null, 'h'),
      autoAffiliate: fc.constantFrom(false, false, true),
      minimumToStart: fc.constantFrom(0, 0, 2),
      emergencyTimeoutMs: fc.constantFrom(null, 300),
      imminentPerilTimeoutMs: fc.constantFrom(null, 300),
    }),
  ),
);

export const actionOf = (name, parts) => (typeof act[name] === 'function' ? act[name](...parts) : act[name]);
