import {
  accept,
  StartupError,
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
  Workers,
  type Migration,
  type Model,
  type Tables,
} from '@mcptt/event-store';
import {
  countParked,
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

/** One service's database, background work and place on the transport. */
export class ServiceContext implements Endpoint, OnApplicationShutdown {
  readonly workers: Workers;

  private constructor(
    private readonly host: Host,
    readonly database: Database,
    readonly logger: Logger,
  ) {
    this.workers = new Workers(logger);
  }

  static async open(host: Host, service: ServiceName, storage: Storage): Promise<ServiceContext> {
    const logger = host.logger.child({ service });
    const migrations = [baseMigration, messagingMigration, ...(storage.migrations ?? [])];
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
    this.host.onceAssembled(() => this.host.transport.subscribe(this, parkingSubscription(this, consumer)));
  }

  async status(): Answer<ServiceStatus> {
    return accept({ parked: await countParked(this.database), failing: this.workers.failing });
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
    ...serviceProviders(host, publisher, { migrations: [logMigration, ...migrations] }),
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
          journal.maintain(context.workers);
          host.transport.publish(context, publisher);
        },
      }),
    },
  ];
}
