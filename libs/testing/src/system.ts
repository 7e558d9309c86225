import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, eventually } from '@mcptt/client';
import { addressVariable, backendNames, serviceNames, type ServiceName } from '@mcptt/contracts';
import { findLocalPostgres, freePort } from '@mcptt/local-postgres';
import { Command } from './command.js';
import { temporaryFolder } from './folders.js';
import { startKafka, type TestKafka } from './kafka.js';
import { startPostgres, type TestPostgres } from './postgres.js';

export type Mode = 'embedded' | 'kafka';

/** A test must see each failure, so its clients repeat nothing unless it says so. */
export const unforgiving = { retryForMs: 0, timeoutMs: 30_000 };

/** A whole running system, made of real processes. */
export interface System {
  admin: Client;
  /** Where the public gRPC API is. */
  grpc: string;
  databaseUrl(): Promise<string>;
  /** Ends every process of the product with the signal, and starts them again on the same data and ports. */
  restart(signal: NodeJS.Signals): Promise<void>;
  close(): Promise<void>;
}

export function startSystem(mode: Mode, settings: Record<string, string> = {}): Promise<System> {
  return mode === 'embedded' ? startEmbeddedSystem(settings) : DistributedSystem.start(settings);
}

async function startEmbeddedSystem(settings: Record<string, string>): Promise<System> {
  const folder = temporaryFolder();
  const [port, grpcPort] = [await freePort(), await freePort()];
  const args = ['up', '--no-sample', '--data-dir', folder.path, `--port=${port}`, `--grpc-port=${grpcPort}`];
  const ready = /ready at (\S+)/;
  let command = new Command(args, settings);
  const url = await command.printed(ready);

  return {
    admin: new Client(url, readFileSync(join(folder.path, 'admin.token'), 'utf8'), unforgiving),
    grpc: `127.0.0.1:${grpcPort}`,
    databaseUrl: async () => (await findLocalPostgres(folder.path)) ?? '',
    async restart(signal) {
      await command.stop(signal);
      command = new Command(args, settings);
      await command.printed(ready);
    },
    async close() {
      await command.stop();
      folder.remove();
    },
  };
}

/** One copy of a service, as its own process. */
export class ServiceProcess {
  command?: Command;

  constructor(
    readonly service: ServiceName,
    readonly port: number,
    private readonly settings: Record<string, string>,
  ) {}

  async start(settings: Record<string, string> = {}): Promise<this> {
    this.command = new Command(['serve', this.service, '--port', String(this.port), '--health-port', '0'], {
      ...this.settings,
      ...settings,
    });
    await this.command.printed(/is listening at/);
    return this;
  }

  async stop(signal?: NodeJS.Signals): Promise<void> {
    await this.command?.stop(signal);
  }
}

/** Each service as its own process, on a real broker. */
export class DistributedSystem implements System {
  admin!: Client;
  grpc = '';
  private readonly processes: ServiceProcess[] = [];

  private constructor(
    readonly kafka: TestKafka,
    private readonly postgres: TestPostgres,
    private readonly settings: Record<string, string>,
  ) {}

  static async start(extraSettings: Record<string, string> = {}): Promise<DistributedSystem> {
    const [kafka, postgres] = await Promise.all([startKafka(), startPostgres()]);
    const settings: Record<string, string> = {
      DATABASE_URL: postgres.url,
      KAFKA_BROKERS: kafka.address,
      ...extraSettings,
    };
    const system = new DistributedSystem(kafka, postgres, settings);
    for (const service of serviceNames)
      system.processes.push(new ServiceProcess(service, await freePort(), settings));
    for (const service of backendNames) {
      settings[addressVariable(service)] = `127.0.0.1:${system.process(service).port}`;
    }

    try {
      const token = new Command(['token', 'admin', '--role', 'admin'], settings).printed(/^(\S+)\n/);
      await Promise.all([token, ...system.processes.map((process) => process.start())]);
      system.admin = new Client(
        `http://127.0.0.1:${system.process('gateway').port}`,
        await token,
        unforgiving,
      );
      system.grpc = (await system.process('gateway').command?.printed(/(\S+) \(gRPC\)/)) ?? '';
      await system.untilFlowing();
      return system;
    } catch (error) {
      await system.close();
      throw error;
    }
  }

  databaseUrl(): Promise<string> {
    return Promise.resolve(this.postgres.url);
  }

  /** The first copy of a service. */
  process(service: ServiceName): ServiceProcess {
    const process = this.processes.find((candidate) => candidate.service === service);
    if (!process) throw new RangeError(`${service} is not running`);
    return process;
  }

  async addCopy(service: ServiceName, settings: Record<string, string> = {}): Promise<ServiceProcess> {
    const process = new ServiceProcess(service, await freePort(), { ...this.settings, ...settings });
    this.processes.push(process);
    return process.start();
  }

  async restart(signal: NodeJS.Signals): Promise<void> {
    await Promise.all(this.processes.map((process) => process.stop(signal)));
    await Promise.all(this.processes.map((process) => process.start()));
    await this.untilFlowing();
  }

  async close(): Promise<void> {
    await Promise.all(this.processes.map((process) => process.stop('SIGKILL')));
    await Promise.all([this.kafka.close(), this.postgres.close()]);
  }

  /** Waits until events pass through every service: a consumer takes a while to join its group. */
  async untilFlowing(): Promise<void> {
    const { admin } = this;
    const id = `probe-${Date.now()}`;
    const timeoutMs = 60_000;
    const succeeds = (method: string, route: string, body?: object): Promise<void> =>
      eventually(async () => {
        const { status } = await admin.send(method, route, body);
        if (status !== 200 && status !== 201) throw new Error(`${method} ${route} was answered ${status}`);
      }, timeoutMs);

    await succeeds('GET', '/health/ready');
    await succeeds('PUT', `/v1/users/${id}`);
    await succeeds('PUT', `/v1/groups/${id}`, { members: [{ userId: id }] });
    await admin.affiliate(id, id);
    const user = admin.as((await admin.issueToken({ subject: id })).token);
    const { flowId, call } = await user.groupCall({ groupId: id });
    await user.end(call.id);
    await eventually(async () => {
      const { events } = await admin.flow(flowId);
      if (new Set(events.map((event) => event.source)).size < 2)
        throw new Error('the trail lacks the call or its verdict');
    }, timeoutMs);
  }
}
