/** Which positions of a source's log a service has handled. Kafka brings them in any order, and may not bring all. */
import { positionOf, type CloudEvent, type Gap, type LossFact, type Publisher } from '@mcptt/contracts';
import { Wakeup, type Sql } from '@mcptt/event-store';
import { readServerRun, serverRun } from '../server-run.js';

/** The positions after `after`, up to and including `upTo`. */
export interface Span {
  after: number;
  upTo: number;
}

export interface Standing {
  /** The first span that is missing, and the size of all of them. */
  first?: Span;
  missing: number;
  /** Events came late, and the consumer has yet to make up for their order. */
  unsettled: boolean;
}

interface Page {
  run: string;
  handled: number[];
  /** Used twice by the source. The event that came under one may be the undone one, and the real one lost. */
  reused: Span[];
}

const mostUnsaved = 100_000;
const spanText = ({ after, upTo }: Span): string => `(${after},${upTo}]`;

export class Ledger {
  readonly noted = new Wakeup();
  private page?: Page;

  constructor(
    private readonly sql: Sql,
    private readonly source: Publisher,
  ) {}

  get hasUnsaved(): boolean {
    return this.page !== undefined && this.page.handled.length > 0;
  }

  /** Notes the events that `handle` gives, once it has. A note that is lost only has them handled again. */
  async note(handle: () => Promise<CloudEvent[]>): Promise<void> {
    const run = this.page?.run ?? (await readServerRun(this.sql));
    this.page ??= { run, handled: [], reused: [] };
    const events = await handle();
    const page = this.page as Page | undefined;
    if (page?.run !== run || page.handled.length > mostUnsaved) return;
    for (const event of events) {
      page.handled.push(positionOf(event));
      if (event.type === 'mcptt.history.undone.v1')
        page.reused.push({ after: (event.data as LossFact['data']).keptUpTo, upTo: positionOf(event) - 1 });
    }
    this.noted.wake();
  }

  /**
   * `late`: some were fetched from the log, and so many of those in place of Kafka. One under a reused position is
   * as unsettling: it may be an undone event, which has come after the word that overrode it.
   */
  async save(late?: { recovered: number }): Promise<void> {
    const { page } = this;
    if (!page || !this.hasUnsaved) return;
    const [handled, reused] = [page.handled.splice(0), page.reused.splice(0)];
    const saved = await this.sql
      .query(
        `UPDATE consumed SET
           held = held + (SELECT range_agg(int8range(at, at, '[]')) FROM unnest($2::bigint[]) AS at) - $3::int8multirange,
           reused = reused + $3::int8multirange,
           unsettled = unsettled OR $5 OR EXISTS (SELECT FROM unnest($2::bigint[]) AS at WHERE reused @> at), recovered = recovered + $6,
           recovered_at = CASE WHEN $6 > 0 THEN now() ELSE recovered_at END
         WHERE source = $1 AND ${serverRun} = $4 RETURNING 1`,
        [
          this.source,
          handled,
          `{${reused.map(spanText).join()}}`,
          page.run,
          late !== undefined,
          late?.recovered ?? 0,
        ],
      )
      .catch((error: unknown) => {
        [page.handled, page.reused] = [handled.concat(page.handled), reused.concat(page.reused)];
        throw error;
      });
    if (saved.length === 0) this.page = undefined;
  }

  /** The source's installation, as it was last known. */
  async open(): Promise<string | undefined> {
    const [row] = await this.sql.query<{ installation: string | null }>(
      'SELECT installation FROM consumed WHERE source = $1',
      [this.source],
    );
    if (!row)
      await this.sql.query('INSERT INTO consumed (source) VALUES ($1) ON CONFLICT DO NOTHING', [this.source]);
    return row?.installation ?? undefined;
  }

  async keepInstallation(installation: string): Promise<void> {
    await this.sql.query('UPDATE consumed SET installation = $2 WHERE source = $1', [
      this.source,
      installation,
    ]);
  }

  async standing(upTo: number): Promise<Standing> {
    const rows = await this.sql.query<
      { unsettled: boolean; missing: number | null } & Record<keyof Span, number | null>
    >(
      `SELECT unsettled, (lower(span) - 1)::float8 AS after, (upper(span) - 1)::float8 AS "upTo",
         sum(upper(span) - lower(span)) OVER ()::float8 AS missing
       FROM consumed LEFT JOIN LATERAL unnest(int8multirange(int8range(0, $2, '(]')) - held) AS span ON true
       WHERE source = $1 ORDER BY span LIMIT 1`,
      [this.source, upTo],
      'standing',
    );
    const [row] = rows;
    if (!row) await this.open();
    const first = row?.upTo ? { after: row.after ?? 0, upTo: row.upTo } : undefined;
    return { first, missing: row?.missing ?? 0, unsettled: row?.unsettled ?? false };
  }

  /** Those of these events that have not been handled; and of those, the ones whose position was used twice. */
  async lacking(events: CloudEvent[]): Promise<{ events: CloudEvent[]; reused: Set<number> }> {
    const rows = await this.sql.query<{ at: number; isReused: boolean }>(
      `SELECT at::float8, reused @> at AS "isReused" FROM consumed, unnest($2::bigint[]) AS at
       WHERE source = $1 AND NOT held @> at`,
      [this.source, events.map(positionOf)],
    );
    const lacking = new Set(rows.map((row) => row.at));
    return {
      events: events.filter((event) => lacking.has(positionOf(event))),
      reused: new Set(rows.filter((row) => row.isReused).map((row) => row.at)),
    };
  }

  async settle(): Promise<void> {
    await this.sql.query('UPDATE consumed SET unsettled = false WHERE source = $1', [this.source]);
  }

  async recovered(): Promise<Pick<Gap, 'recovered' | 'recoveredAt'>> {
    const [row] = await this.sql.query<{ recovered: number; at: Date | null }>(
      'SELECT recovered::float8, recovered_at AS at FROM consumed WHERE source = $1',
      [this.source],
    );
    return { recovered: row?.recovered ?? 0, recoveredAt: row?.at?.toISOString() ?? null };
  }
}
