import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Client, eventually } from '@mcptt/client';
import { Command, startReplicatedPostgres, unforgiving, whileReadOnly } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, clientFor, everyone, expectBearers, expectEpisode, listen, refusal } from '../brigade.js';
import { toldOfLoss, untilReady, untilVerified } from '../failover.js';
import { asCaller, mcptt, scratch, up } from '../local.js';

async function replicated(options?) {
  const postgres = await startReplicatedPostgres(options);
  onTestFinished(() => postgres.close());
  return postgres;
}

const metricsOf = async ({ url, token }) =>
  (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${token}` } })).text();

/** Everything by which an operator or a radio would learn that emergencies cannot be taken. */
async function expectEverythingSaysNo(admin, cause) {
  await eventually(async () =>
    expect((await admin.send('GET', '/health/ready')).body).toMatchObject({ status: 503, detail: cause }),
  );
  expect(await metricsOf(admin)).toMatch(/^mcptt_ready 0$/m);
  expect((await mcptt(['status'], asCaller(admin), 1)).stdout).toContain(
    `EMERGENCIES CANNOT BE TAKEN. ${cause}`,
  );
  const statuses = [];
  const subscription = admin.subscribe({
    heartbeatMs: 500,
    onFrame() {},
    onStatus: (...said) => statuses.push(said),
  });
  await eventually(() => expect(statuses).toContainEqual(['stalled', cause])).finally(() =>
    subscription.close(),
  );
}

it('takes emergencies again after a failover to a standby that was behind, and says what was undone', async () => {
  const postgres = await replicated();
  const { admin } = await up(scratch(), ['--no-sample'], { DATABASE_URL: postgres.hostsUrl });
  const team = await brigade({ admin });
  const { groupId, driver, medic, trainee } = team;
  const monitor = await listen(await clientFor(admin, 'control-room', ['monitor']));
  const peril = await medic.api.groupCall({ groupId, type: 'imminent-peril' });

  await postgres.holdBack();
  await admin.putUser(trainee.id, { permissions: ['alert'] });
  const lost = await driver.api.groupCall({ groupId, type: 'emergency' });
  await medic.stream.heard('call.upgraded', lost.flowId);
  await postgres.failOver();

  const loss = await toldOfLoss(monitor, 'call-control', lost.flowId);
  expect(loss).toMatchObject({ complete: true });
  expect(loss.commands[0]).toMatchObject({ flowId: lost.flowId, actor: driver.id, urgent: true });
  await toldOfLoss(monitor, 'group-management');
  const own = await toldOfLoss(driver.stream, 'call-control', lost.flowId);
  expect(new Set(own.commands.map(({ actor }) => actor))).toEqual(new Set([driver.id]));
  await eventually(() =>
    expect(medic.stream.frames.findLast(({ type }) => type === 'snapshot').groups).toMatchObject([
      { emergency: null, imminentPeril: { initiator: medic.id } },
    ]),
  );
  await untilReady(admin);
  await eventually(async () =>
    expect(await refusal(trainee.api.alert({ groupId }))).toBe('403 not-authorised'),
  );
  await expectBearers(admin, peril.call.id, ...everyone(team, 'imminent-peril'));

  const again = await driver.api.groupCall({ groupId, type: 'emergency' });
  expect(again.call.raised.episodeId).not.toBe(lost.call.raised.episodeId);
  await medic.stream.heard('call.upgraded', again.flowId);
  await expectEpisode(admin, again.call.raised.episodeId, { initiatedBy: driver.id });
  expect((await untilVerified(admin)).undone).toBeGreaterThanOrEqual(loss.events);
  const records = (await admin.flow(lost.flowId)).events.map(({ data }) => data.event?.type);
  expect(records).toContain('mcptt.group-emergency.started.v1');
  expect(await metricsOf(admin)).toMatch(/^mcptt_undone_events_total{service="call-control"} [1-9]/m);
});

it('says so while it cannot commit; and with a synchronous standby, a failover loses nothing', async () => {
  const postgres = await replicated({ synchronous: true });
  const { admin } = await up(scratch(), ['--no-sample'], { DATABASE_URL: postgres.url });
  const { groupId, driver, medic } = await brigade({ admin });

  await whileReadOnly(postgres.url, async () => {
    await expectEverythingSaysNo(admin, 'The database is read-only.');
    const { body } = await driver.api.send('POST', '/v1/alerts', { groupId });
    expect(body).toMatchObject({ status: 503, detail: expect.stringContaining('read-only') });
  });
  await untilReady(admin);

  const peril = await medic.api.groupCall({ groupId, type: 'imminent-peril' });
  await postgres.failOver({ silently: true });
  const radio = new Client(admin.url, driver.api.token, { retryForMs: 10_000 });
  const promotedAt = performance.now();
  const { flowId, call } = await radio.groupCall({ groupId, type: 'emergency' });
  await medic.stream.heard('call.upgraded', flowId);
  // The promise that the docs make, for the worst case: the old server's connections hang.
  expect(performance.now() - promotedAt).toBeLessThan(10_000);
  expect(call.id).toBe(peril.call.id);
  expect(await untilVerified(admin)).not.toHaveProperty('undone');
});

const canMount = spawnSync('unshare', ['--mount', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0;
if (!canMount && process.env.CI === 'true')
  throw new Error('The test of a full disk must run in CI, as root.');
if (!canMount)
  console.warn('\n*** THE TEST OF A FULL DISK IS SKIPPED: it needs the right to mount one. ***\n');

it.runIf(canMount)('says that the disk is full before an emergency finds out, and recovers', async () => {
  const folder = scratch();
  const onSmallDisk = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=128m,mode=755 none "$0" && exec "$@"',
    folder,
  ];
  const command = new Command(['up', '--no-sample', '--port', '0', '--data-dir', folder], {}, onSmallDisk);
  onTestFinished(() => command.stop());
  const url = await command.printed(/ready at (\S+)[^]*Ctrl-C/);
  const disk = `/proc/${command.child.pid}/root${folder}`;
  const admin = new Client(url, readFileSync(join(disk, 'admin.token'), 'utf8'), unforgiving);
  const { groupId, driver, medic } = await brigade({ admin });

  const filler = join(disk, 'filler');
  expect(() => {
    for (let mebibyte = 0; mebibyte < 128; mebibyte++) appendFileSync(filler, Buffer.alloc(1024 * 1024));
  }).toThrow('ENOSPC');
  await expectEverythingSaysNo(admin, "The database's disk is full.");

  rmSync(filler);
  await untilReady(admin);
  await medic.stream.heard(
    'call.incoming',
    (await driver.api.groupCall({ groupId, type: 'emergency' })).flowId,
  );
});

it('names the event that was edited in a backup', async () => {
  const [folder, file] = [scratch(), join(scratch(), 'backup.gz')];
  const stored = readFileSync(new URL('../../history/0.1.0/backup.jsonl', import.meta.url), 'utf8');
  let eventId;
  const lines = stored.split('\n').map((line) => {
    const part = line && JSON.parse(line);
    if (part.service !== 'call-control' || part.table !== 'events') return line;
    const index = eventId
      ? -1
      : part.rows.findIndex((row) => row.includes('mcptt.group-emergency.started.v1'));
    if (index < 0) return line;
    [eventId] = /[0-9a-f-]{36}/.exec(part.rows[index]);
    return JSON.stringify({
      ...part,
      rows: part.rows.with(index, part.rows[index].replace(/(actor"":""sip:)\w+/, '$1trainee')),
    });
  });
  writeFileSync(file, gzipSync(lines.join('\n')));
  await mcptt(['restore', file, '--data-dir', folder]);

  const { admin } = await up(folder, ['--no-sample']);
  expect(await admin.verify()).toMatchObject({
    valid: false,
    firstBroken: {
      eventId,
      reason: expect.stringMatching(/differs from event \d+ of the log of call-control/),
    },
  });
});
