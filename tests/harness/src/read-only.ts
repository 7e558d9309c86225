import { eventually } from '@mcptt/client';
import { runSql } from './postgres.js';

/** The whole server refuses writes meanwhile, on open connections too, as a managed one does when its disk is full. */
export async function whileReadOnly<T>(url: string, work: () => Promise<T>): Promise<T> {
  await setReadOnly(url, 'on');
  try {
    return await work();
  } finally {
    await setReadOnly(url, 'off');
  }
}

async function setReadOnly(url: string, value: 'on' | 'off'): Promise<void> {
  await runSql(url, `ALTER SYSTEM SET default_transaction_read_only = ${value}`);
  await runSql(url, 'SELECT pg_reload_conf()');
  await eventually(async () => {
    const [row] = await runSql<{ transaction_read_only: string }>(url, 'SHOW transaction_read_only');
    if (row?.transaction_read_only !== value) throw new Error(`read-only is not yet ${value}`);
  });
}
