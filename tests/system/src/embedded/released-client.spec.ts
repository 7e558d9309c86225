/** A program written against a release keeps working. The client here is that release's own, from the git history. */
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { workspaceRoot } from '@mcptt/testing';
import { build } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { brigade } from '../brigade.js';
import { scratch } from '../local.js';

const release = '144ade4';
const libraries = ['client', 'contracts', 'floor-control'];

const hasRelease =
  spawnSync('git', ['cat-file', '-e', `${release}^{commit}`], { cwd: workspaceRoot }).status === 0;
if (!hasRelease && process.env.CI === 'true') throw new Error(`The history lacks release ${release}.`);
if (!hasRelease)
  console.warn(`\n*** THE RELEASED CLIENT IS NOT TRIED: the git history lacks ${release}. ***\n`);

async function releasedClient() {
  const folder = scratch();
  const sources = libraries.map((name) => `libs/${name}/src`);
  execFileSync('tar', ['-x', '-C', folder], {
    input: execFileSync('git', ['archive', release, ...sources], { cwd: workspaceRoot }),
  });
  const outfile = join(folder, 'client.cjs');
  await build({
    entryPoints: [join(folder, 'libs/client/src/index.ts')],
    alias: Object.fromEntries(
      libraries.map((name) => [`@mcptt/${name}`, join(folder, `libs/${name}/src/index.ts`)]),
    ),
    nodePaths: [join(workspaceRoot, 'node_modules')],
    bundle: true,
    platform: 'node',
    outfile,
  });
  return (await import(pathToFileURL(outfile).href)).default;
}

it.runIf(hasRelease)(
  'serves the client of 0.1.0, whose radios hear a second press and answer it',
  async () => {
    const { Client, SimulatedRadio } = await releasedClient();
    const { admin: today, groupId, driver, medic, dispatcher } = await brigade();
    const admin = new Client(today.url, today.token);
    const [sender, member, chief] = await Promise.all(
      [driver, medic, dispatcher].map(({ id }) => SimulatedRadio.switchOn(admin, id)),
    );
    onTestFinished(() => Promise.all([sender, member, chief].map((radio) => radio.switchOff())));

    const press = (latitude) =>
      sender.api.groupCall({
        groupId,
        type: 'emergency',
        alert: true,
        implicitFloorRequest: true,
        location: { latitude, longitude: 20 },
      });
    const { flowId, call, floor } = await press(10);
    await member.stream.heard('call.incoming', flowId);
    await member.settled();
    expect([floor.result, (await admin.getCall(call.id)).participants]).toEqual([
      'granted',
      expect.arrayContaining([medic.id]),
    ]);

    await member.api.leave(call.id);
    const again = await press(10.5);
    expect((await member.stream.heard('call.incoming', again.flowId)).call.raised.location.latitude).toBe(
      10.5,
    );
    await member.settled();
    expect((await admin.acknowledgements({ groupId })).acknowledged).toContain(medic.id);

    const { episodeId } = call.raised;
    expect((await chief.api.cancel(groupId, 'emergency', { episodeId })).state.emergency).toBeNull();
    await chief.api.cancelUserEmergency(driver.id);
    await member.stream.heard('alert.cancelled');
    await member.settled();
    expect(await admin.episode(episodeId)).toMatchObject({ initiatedBy: driver.id, endedBy: dispatcher.id });
  },
);
