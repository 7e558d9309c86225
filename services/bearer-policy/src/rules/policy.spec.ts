import { expect, it } from 'vitest';
import { completePolicy, defaultPolicy } from './policy.js';

const put = (levels) => completePolicy({ levels, maxBearers: null });

it('takes the defaults for what is left out', () => {
  expect(put({})).toEqual({ ok: true, value: defaultPolicy });
  expect(put({ normal: { resPrio: 'PRIO_9', arp: 9 } }).value.levels.normal).toEqual({
    resPrio: 'PRIO_9',
    qci: 65,
    arp: 9,
  });
});

it.each([
  [{ normal: { resPrio: 'PRIO_14' } }, 'levels.imminent-peril.resPrio'],
  [{ normal: { arp: 1 } }, 'levels.imminent-peril.arp'],
  [{ 'imminent-peril': { resPrio: 'PRIO_16' } }, 'levels.emergency.resPrio'],
  [{ emergency: { arp: 2 } }, 'levels.emergency.arp'],
  [{ system: { resPrio: 'PRIO_15' } }, 'levels.system.resPrio'],
  [{ system: { arp: 2 } }, 'levels.system.arp'],
])('refuses %j, which breaks the ranking', (levels, field) => {
  expect(put(levels)).toMatchObject({ ok: false, problem: { code: 'invalid-request', field } });
});
