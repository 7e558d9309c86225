import { randomUUID } from 'node:crypto';
import type { Sql } from '@mcptt/event-store';

/** Lets one copy of a service at a time do some work, and remembers how far it got. */
export class Lease {
  static readonly ms = 3_000;
  private readonly owner = randomUUID();

  constructor(
    private readonly sql: Sql,
    private readonly name: string,
  ) {}

  /** Takes or keeps the lease, and saves the position. Gives the stored position, or null if another copy leads. */
  async hold(position = 0, forMs = Lease.ms): Promise<number | null> {
    const [row] = await this.sql.query<{ position: string }>(
      `INSERT INTO checkpoints AS c (name, owner, leased_until) VALUES ($4, $1, now() + $3 * interval '1 ms')
       ON CONFLICT (name) DO UPDATE
         SET owner = $1, leased_until = excluded.leased_until, position = greatest(c.position, $2)
         WHERE c.owner = $1 OR c.leased_until <= now()
       RETURNING position`,
      [this.owner, position, forMs, this.name],
    );
    return row ? Number(row.position) : null;
  }

  async give(position = 0): Promise<void> {
    await this.hold(position, 0);
  }
}
