import {
  accept,
  publishers,
  refuse,
  StartupError,
  type Chore,
  type ChoreResults,
  type Rebuilt,
  type ServiceApi,
  type Answer,
  type Catalogue,
  type Fact,
  type Publisher,
  type ServiceName,
  type ServiceStatus,
} from '@mcptt/contracts';
import {
  baseMigration,
  Database,
  describeError,
  Journal,
  logMigration,
  readHead,
  Workers,
  type Migration,
  type Model,
  type Tables,
} from '@mcptt/event-store';
import {
  countParked,
  discardParked,
  listParked,
  retryParked,
  type Subscription,
  messagingMigration,
  parkingSubscription,
  type Consumer,
  type Endpoint,
} from '@mcptt/messaging';
import type { OnApplicationShutdown, Provider } from '@nestjs/common';
import type { Logger } from 'pino';
import type { EntitySchema } from 'typeorm';
import { Host } from './host.js';

export interface Storage {
  migrations?: Migration[];
  entities?: EntitySchema[];
}

/** A service's own migrations, after those of the libraries that it uses. */
export function allMigrations(service: ServiceName, own: Migration[] = []): Migration[] {
  const hasLog = publishers.some((publisher) => publisher === service);
  return [baseMigration, ...(hasLog ? [logMigration] : []), messagingMigration, ...own];
}

/** One service's database, background work and place on the transport. */
export class ServiceContext implements Endpoint, OnApplicationShutdown {
  readonly workers: Workers;
  readonly warnings = new Map<string, string>();
  /** Set by a service that has state derived from a log. */
  rebuild?: () => Promise<Rebuilt>;
  private readonly subscriptions: Subscription[] = [];

  private constructor(
    private readonly host: Host,
    readonly database: Database,
    readonly logger: Logger,
  ) {
    this.workers = new Workers(logger);
    const { service } = database;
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

  /** Starts feeding the consumer. It does not learn by which transport. */
  consume<C extends Catalogue>(consumer: Consumer<C>): void {
    const { transport, metrics } = this.host;
    const subscription = parkingSubscription(this, consumer);
    this.subscriptions.push(subscription);
    this.host.onceAssembled(() => transport.subscribe(this, subscription));
    for (const source of consumer.from) {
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

  maintain: ServiceApi['maintain'] = (input) => this.doChore(input) as Answer<never>;

  async status(): Answer<ServiceStatus> {
    return accept({
      parked: await countParked(this.database),
      failing: this.workers.failing,
      warnings: Object.fromEntries(this.warnings),
    });
  }

  async onApplicationShutdown(): Promise<void> {
    await this.workers.stop();
    await this.database.close();
  }

  private async doChore(input: Chore): Answer<ChoreResults[Chore['chore']]> {
    const { database } = this;
    switch (input.chore) {
      case 'rebuild':
        if (!this.rebuild) return refuse('conflict', `${database.service} has no read model.`);
        return accept(await this.rebuild());
      case 'read-head':
        return accept(await readHead(database));
      case 'list-parked':
        return accept(await listParked(database, input.page));
      case 'retry-parked':
        return accept(await retryParked(database, this.subscriptions));
      case 'discard-parked':
        if (!(await discardParked(database, input.id)))
          return refuse('not-found', 'No such message is parked.');
        this.logger.warn({ id: input.id }, 'a parked message was discarded');
        return accept(null);
    }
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
          journal.maintain(context.workers);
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
