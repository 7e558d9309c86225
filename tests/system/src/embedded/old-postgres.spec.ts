import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasProgram, pgbouncer, startLocalPostgres, startPgBouncer } from '@mcptt/testing';
import { expect, it, onTestFinished } from 'vitest';
import { brigade, expectEpisode } from '../brigade.js';
import { mcptt, scratch, up } from '../local.js';

const old = '/usr/lib/postgresql/15';
const initdb = join(old, 'bin/initdb');

/** A data folder as a release that came with PostgreSQL 15 would have made it. */
function oldDataFolder() {
  const folder = scratch();
  const [cluster, password] = [join(folder, 'postgres'), join(folder, 'mcptt.password')];
  const account = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
  chmodSync(folder, 0o755);
  mkdirSync(cluster);
  if (account) chownSync(cluster, account.uid, account.gid);
  writeFileSync(password, 'made-for-this-test');
  const flags = `-U mcptt -A scram-sha-256 -E UTF8 --locale=C --no-sync --pwfile=${password}`;
  execFileSync(initdb, ['-D', cluster, ...flags.split(' ')], { ...account, cwd: '/' });
  renameSync(password, join(cluster, 'mcptt.password'));
  return folder;
}

it.runIf(hasProgram(initdb, 'another PostgreSQL') && hasProgram(pgbouncer, 'PgBouncer'))(
  'runs through PgBouncer on PostgreSQL 15, and moves that folder to its own version as the refusal says',
  async () => {
    const folder = oldDataFolder();
    const postgres = await startLocalPostgres(folder, undefined, old);
    onTestFinished(() => postgres.stop());
    const pooler = await startPgBouncer(postgres.url, { default_pool_size: 50 });
    onTestFinished(() => pooler.close());
    const before = await up(folder, ['--no-sample'], { DATABASE_URL: pooler.url });
    const { groupId, driver } = await brigade({ admin: before.admin });
    const { call } = await driver.api.groupCall({ groupId, type: 'emergency' });
    await expectEpisode(before.admin, call.raised.episodeId, { initiatedBy: driver.id });
    await before.command.stop();
    await pooler.close();
    await postgres.stop();

    const [file, moved] = [join(scratch(), 'backup.gz'), scratch()];
    const { stderr } = await mcptt(['up', '--port', '0', '--data-dir', folder], {}, 1);
    expect(stderr).toMatch(/^The data folder \S+ is of PostgreSQL 15, and this release has \d+[^\n]+\.\n$/);
    expect(stderr).toContain(`"MCPTT_OLD_POSTGRES=${old} mcptt backup moving.gz --data-dir ${folder}"`);
    const backup = ['backup', file, '--data-dir', folder];
    expect((await mcptt(backup, { MCPTT_OLD_POSTGRES: moved }, 1)).stderr).toContain('holds no PostgreSQL');
    await mcptt(backup, { MCPTT_OLD_POSTGRES: old });
    await mcptt(['restore', file, '--data-dir', moved], { MCPTT_OLD_POSTGRES: old });

    const { admin } = await up(moved, ['--no-sample']);
    await admin.as(driver.api.token).cancel(groupId, 'emergency');
    await expectEpisode(admin, call.raised.episodeId, { initiatedBy: driver.id, endedBy: driver.id });
    expect(await admin.verify()).toMatchObject({ valid: true });
  },
);
