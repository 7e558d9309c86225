/** Rule 28, with the product's wall clock moved under it by libfaketime. */
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '@mcptt/client';
import { expect, it } from 'vitest';
import { brigade, clientFor, expectEpisode, listen } from '../brigade.js';
import { scratch, up } from '../local.js';

const library = (existsSync('/usr/lib') ? readdirSync('/usr/lib') : [])
  .map((folder) => join('/usr/lib', folder, 'faketime/libfaketimeMT.so.1'))
  .find(existsSync);
if (!library && process.env.CI === 'true') throw new Error('The test of a clock step needs libfaketime.');
if (!library) console.warn('\n*** THE TEST OF A CLOCK STEP IS SKIPPED: libfaketime is not installed. ***\n');

const hourMs = 3_600_000;

it.runIf(library)(
  'neither stalls nor hurries a timer when the clock steps, and ends no episode before it began',
  async () => {
    const offsetFile = join(scratch(), 'offset');
    writeFileSync(offsetFile, '+0');
    const { admin } = await up(scratch(), ['--no-sample'], {
      LD_PRELOAD: library,
      FAKETIME_TIMESTAMP_FILE: offsetFile,
      FAKETIME_CACHE_DURATION: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
    });
    const stepTo = (hours) => {
      writeFileSync(offsetFile, `${hours > 0 ? '+' : ''}${hours}h`);
      return eventually(async () => {
        const stream = await listen(admin);
        await stream.close();
        expect(Math.round((Date.parse(stream.frames[0].time) - Date.now()) / hourMs)).toBe(hours);
      });
    };

    const long = await brigade({ admin, group: { emergencyTimeoutMs: 600_000 } });
    const { groupId, driver, medic } = await brigade({
      admin,
      group: { escalateAfterMs: 4_000, emergencyTimeoutMs: 5_000 },
    });
    await long.driver.api.groupCall({ groupId: long.groupId, type: 'emergency' });
    const { flowId, call } = await driver.api.groupCall({ groupId, type: 'emergency' });

    await stepTo(-1);
    // Its token now seems to come from the future, and a new one from before the revocation.
    await admin.revokeUser(long.medic.id);
    expect(await long.medic.stream.closed).toBe(4401);
    await (await clientFor(admin, long.medic.id)).me();
    await driver.stream.heard('raise.unanswered', flowId);
    await medic.stream.heard('call.downgraded');
    const { initiatedAt, endedAt } = await expectEpisode(admin, call.raised.episodeId, {
      endCause: 'timeout',
    });
    expect(endedAt >= initiatedAt).toBe(true);

    // Another timer comes due after the step, and so every deadline is looked at.
    await stepTo(1);
    await driver.stream.heard('raise.unanswered', (await driver.api.alert({ groupId })).flowId);
    expect((await admin.groupState(long.groupId)).emergency).not.toBeNull();
  },
);
