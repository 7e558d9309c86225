import { connect, describeOutage, pause, slowCommitMs, sqlState, type Work } from '@mcptt/event-store';
import { serverRun } from '@mcptt/messaging';

const everyMs = 1_000;

/** A commit may fit into pages that are there already, so this asks for new room: a file of so many kB, at once removed. */
const probe = `SELECT ${serverRun} AS run, current_setting('transaction_read_only')::boolean AS "readOnly", count(*)
  FROM unnest(array_fill(repeat('x', 1000), ARRAY[$1::int]))`;

/** One process's watch on its database server, over a connection that does nothing else. */
export class DatabaseProbe {
  /** Why a new session could commit nothing, if that is so. */
  fault?: string;
  isDiskFull = false;
  /** It changes with each restart of the server, and with a failover. */
  run?: string;
  private kilobytes = 100;
  /** The server was seen to close its connections, so none of them will hang. */
  private sawClose = false;
  private readonly listeners: (() => void)[] = [];

  constructor(private readonly url: string) {}

  /** Calls the listener when a server has been replaced without a word. Connections to it would hang. */
  onReplaced(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** After any failure it connects afresh: a session keeps the settings that it began with. */
  readonly work: Work = async (signal, healthy) => {
    const session = {
      name: 'mcptt probe',
      settings: { work_mem: '64kB', temp_tablespaces: '' },
      queryTimeoutMs: slowCommitMs,
    };
    const client = await connect(this.url, session).catch((error: unknown) => this.fail(error));
    try {
      while (!signal.aborted) {
        const askedAt = performance.now();
        const { rows } = await client
          .query<{ run: string; readOnly: boolean }>(probe, [this.kilobytes])
          .catch((error: unknown) => {
            const isLost = /^(08|57)/.test(sqlState(error) ?? '08');
            this.sawClose = isLost && performance.now() - askedAt < slowCommitMs / 2;
            return this.fail(error);
          });
        const { run, readOnly } = rows[0] ?? {};
        if (this.run && run !== this.run && !this.sawClose) for (const listener of this.listeners) listener();
        [this.run, this.sawClose, this.isDiskFull] = [run, false, false];
        this.fault = readOnly ? 'The database is read-only.' : undefined;
        if (this.fault) throw new Error(this.fault);
        healthy();
        await pause(everyMs, signal);
      }
    } finally {
      void client.end();
    }
  };

  private fail(error: unknown): never {
    // `temp_file_limit` forbids the file.
    if (sqlState(error) === '53400') this.kilobytes = 1;
    else [this.fault, this.isDiskFull] = [describeOutage(error), sqlState(error) === '53100'];
    throw error;
  }
}
