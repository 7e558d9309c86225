import { randomUUID } from 'node:crypto';
import type { Mark } from '@mcptt/contracts';
import { hasMark, type Sql } from '@mcptt/event-store';

/** Lets one copy of a service at a time do some work, and remembers how far in its own log it got. */
export class Lease {
  static readonly ms = 3_000;
  private readonly owner = randomUUID();

  constructor(
    private readonly sql: Sql,
    private readonly name: string,
  ) {}

  /**
   * Takes or keeps the lease, and saves the mark, unless the log has lost that.
   * Gives the stored position, or null if another copy leads.
   */
  async hold({ position, eventId }: Mark = { position: 0 }, forMs = Lease.ms): Promise<number | null> {
    const [row] = await this.sql.query<{ position: string }>(
      `INSERT INTO checkpoints AS c (name, owner, leased_until) VALUES ($4, $1, now() + $3 * interval '1 ms')
       ON CONFLICT (name) DO UPDATE
         SET owner = $1, leased_until = excluded.leased_until,
           position = greatest(c.position, CASE WHEN ${hasMark('$2', '$5')} THEN $2 END)
         WHERE c.owner = $1 OR c.leased_until <= now()
       RETURNING position`,
      [this.owner, position, forMs, this.name, eventId],
    );
    return row ? Number(row.position) : null;
  }

  async give(mark?: Mark): Promise<void> {
    await this.hold(mark, 0);
  }
}
