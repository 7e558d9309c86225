import { accept, publishers, StartupError } from '@mcptt/contracts';
import type {
  Answer,
  Catalogue,
  Fact,
  LossFact,
  Publisher,
  ServiceApi,
  ServiceName,
  ServiceStatus,
} from '@mcptt/contracts';
import {
  baseMigration,
  Database,
  describeError,
  installationMigration,
  Journal,
  keepUp,
  logMigration,
  within,
  Workers,
} from '@mcptt/event-store';
import type { Migration, Model, Tables } from '@mcptt/event-store';
import {
  allLogs,
  consumedMigration,
  countParked,
  messagingMigration,
  parkingSubscription,
} from '@mcptt/messaging';
import type { Consumer, Endpoint, Logs, Subscription } from '@mcptt/messaging';
import type { OnApplicationShutdown, Provider } from '@nestjs/common';
import type { Logger } from 'pino';
import type { EntitySchema } from 'typeorm';
import { doChore, type Chores } from './chores.js';
import { Host } from './host.js';

export interface Storage {
  migrations?: Migration[];
  entities?: EntitySchema[];
}

/** A service's own migrations, after those of the libraries that it uses. */
export function allMigrations(service: ServiceName, own: Migration[] = []): Migration[] {
  const hasLog = publishers.some((publisher) => publisher === service);
  return [
    baseMigration,
    ...(hasLog ? [logMigration, installationMigration] : []),
    messagingMigration,
    consumedMigration,
    ...own,
  ];
}

const tallies = {
  recovered: [
    'mcptt_recovered_events_total',
    "Events fetched from their source's log, because Kafka did not bring them.",
  ],
  foreign: ['mcptt_foreign_events_total', 'Events of another installation, which were not believed.'],
} as const;

/** A status is most wanted when the database does not answer. */
const statusWaitMs = 2_000;

/** One service's database, background work and place on the transport. */
export class ServiceContext implements Chores, OnApplicationShutdown {
  readonly workers: Workers;
  readonly warnings = new Map<string, string>();
  readonly subscriptions: Subscription[] = [];
  readonly logs: Logs;
  rebuild?: Chores['rebuild'];
  log?: Chores['log'] & { health: { fault?: string } };
  private parked = 0;

  private constructor(
    private readonly host: Host,
    readonly database: Database,
    readonly logger: Logger,
  ) {
    this.workers = new Workers(logger);
    this.logs = allLogs(database, host.peers);
    host.probe.onReplaced(() => database.dropConnections());
    const { service } = database;
    host.metrics.gauge('mcptt_committing', 'Whether the service can commit.', ['service'], () => [
      [{ service }, Number(!this.fault)],
    ]);
    host.metrics.gauge('mcptt_warnings', 'Warnings that "mcptt status" shows.', ['service'], () => [
      [{ service }, this.warnings.size],
    ]);
    host.metrics.gauge(
      'mcptt_missing_events',
      'Events in a lasting gap.',
      ['service', 'source'],
      async () => {
        const gaps = await host.transport.gaps(this);
        return gaps.map(({ source, missing }) => [{ service, source }, missing]);
      },
    );
    host.metrics.gauge('mcptt_parked_messages', 'Messages set aside unhandled.', ['service'], async () => [
      [{ service }, await countParked(database)],
    ]);
    host.metrics.gauge('mcptt_failing_workers', 'Background work that is being retried.', ['service'], () => [
      [{ service }, Object.keys(this.workers.failing).length],
    ]);
  }

  static async open(host: Host, service: ServiceName, storage: Storage): Promise<ServiceContext> {
    const logger = host.logger.child({ service });
    const migrations = allMigrations(service, storage.migrations);
    try {
      const database = await Database.open({
        url: host.databaseUrl,
        service,
        logger,
        ...storage,
        migrations,
      });
      return new ServiceContext(host, database, logger);
    } catch (cause) {
      const which = host.settings.databaseUrl ? 'The database at DATABASE_URL' : 'The embedded database';
      throw new StartupError(`${which} cannot be used: ${describeError(cause)}.`, { cause });
    }
  }

  /** Why the service cannot commit, if it cannot. One with a log goes by its own commits, which need no new session. */
  get fault(): string | undefined {
    const { probe } = this.host;
    return this.log && !probe.isDiskFull ? this.log.health.fault : probe.fault;
  }

  tally: Endpoint['tally'] = (kind, source, count) => {
    const [name, help] = tallies[kind];
    this.host.metrics
      .counter(name, help, 'service', 'source')
      .inc({ service: this.database.service, source }, count);
  };

  /** Starts feeding the consumer. It does not learn by which transport. */
  consume<C extends Catalogue>(consumer: Consumer<C>): void {
    const { transport, metrics } = this.host;
    const subscription = parkingSubscription(this, consumer);
    this.subscriptions.push(subscription);
    this.host.onceAssembled(() => transport.subscribe(this, subscription));
    for (const source of consumer.from) {
      this.tally('recovered', source, 0);
      this.tally('foreign', source, 0);
      metrics.gauge(
        'mcptt_consumer_lag_events',
        'Published events not yet handled.',
        ['service', 'source'],
        async () => [
          [{ service: this.database.service, source }, await transport.lag(this, subscription, source)],
        ],
      );
    }
  }

  maintain: ServiceApi['maintain'] = (input) => doChore(this, input) as Answer<never>;

  async status(): Answer<ServiceStatus> {
    const stored = Promise.all([countParked(this.database), this.host.transport.gaps(this)]);
    const [parked = this.parked, gaps = []] =
      (await within(statusWaitMs, stored).catch(() => undefined)) ?? [];
    this.parked = parked;
    return accept({
      parked,
      failing: this.workers.failing,
      warnings: Object.fromEntries(this.warnings),
      fault: this.fault,
      gaps: gaps.filter(({ missing, recovered }) => missing + recovered > 0),
    });
  }

  async onApplicationShutdown(): Promise<void> {
    await this.workers.stop();
    await this.database.close();
  }
}

/** Provides `Host` and `ServiceContext`. */
export function serviceProviders(host: Host, service: ServiceName, storage: Storage): Provider[] {
  return [
    { provide: Host, useValue: host },
    { provide: ServiceContext, useFactory: () => ServiceContext.open(host, service, storage) },
  ];
}

/** Provides those and the service's `Journal`, which is loaded and published when the module starts. */
export function journalProviders<S extends Tables<S>, F extends Fact>(
  host: Host,
  publisher: Publisher,
  model: Model<S, F>,
  migrations: Migration[] = [],
): Provider[] {
  return [
    ...serviceProviders(host, publisher, { migrations }),
    {
      provide: Journal,
      inject: [ServiceContext],
      useFactory: ({ database, logger }: ServiceContext) =>
        new Journal({ publisher, model, database, logger, watch: host.watch }),
    },
    {
      provide: 'journal lifecycle',
      inject: [ServiceContext, Journal],
      useFactory: (context: ServiceContext, journal: Journal<S, F>) => ({
        async onModuleInit(): Promise<void> {
          await journal.load();
          host.logs.push(publisher);
          keepUp(journal, context.workers);
          context.log = {
            publisher,
            health: journal.health,
            recordUndone: (events) => journal.recordUndone(events),
          };
          const undone = host.metrics.counter(
            'mcptt_undone_events_total',
            'Confirmed events that the database lost.',
            'service',
          );
          undone.inc({ service: publisher }, 0);
          journal.onChange(({ event }, own) => {
            if (own && event.type === 'mcptt.history.undone.v1')
              undone.inc({ service: publisher }, (event.data as LossFact['data']).events);
          });
          context.rebuild = () => journal.rebuild();
          host.transport.publish(context, publisher);
          host.metrics.gauge(
            'mcptt_unpublished_events',
            'Committed events not yet at the broker.',
            ['service'],
            async () => [[{ service: publisher }, await host.transport.unpublished(context)]],
          );
        },
      }),
    },
  ];
}
