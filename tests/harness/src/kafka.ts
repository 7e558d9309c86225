/** A real, single-node Apache Kafka broker. There is no fake one. */
import { execFile, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { eventually } from '@mcptt/client';
import { freePort, startWatched, type WatchedProcess } from '@mcptt/local-postgres';
import { Kafka, logLevel } from 'kafkajs';
import { dockerAnswers } from './docker.js';
import { temporaryFolder, workspaceRoot } from './folders.js';

export interface TestKafka {
  address: string;
  /** Stops the broker and keeps its data. */
  stop(): Promise<void>;
  start(): Promise<void>;
  close(): Promise<unknown>;
}

const run = promisify(execFile);
const pom = join(workspaceRoot, 'tests/harness/kafka/pom.xml');

function brokerVersion(): string {
  return /kafka_2\.13<\/artifactId>\s*<version>([^<]+)/.exec(readFileSync(pom, 'utf8'))?.[1] ?? '';
}

/** Why no broker can be run here, or nothing if one can. */
export async function kafkaObstacle(): Promise<string | undefined> {
  if (await dockerAnswers()) return undefined;
  const java = spawnSync('java', ['--version'], { encoding: 'utf8' });
  if (java.status !== 0 || !(Number(/\d+/.exec(java.stdout)?.[0]) >= 17))
    return 'there is neither Docker nor Java 17';
  if (!existsSync(jarFolder()) && spawnSync('mvn', ['--version']).status !== 0)
    return 'there is neither Docker nor Maven';
  return undefined;
}

export function kafkaClient(address: string): Kafka {
  return new Kafka({ brokers: [address], logLevel: logLevel.NOTHING, retry: { retries: 0 } });
}

/** A second listener, which demands TLS and SASL. */
export interface SecureListener {
  port: number;
  cert: string;
  key: string;
  username: string;
  password: string;
}

export async function startKafka(secure?: SecureListener): Promise<TestKafka> {
  const port = await freePort();
  const broker = await ((await dockerAnswers()) ? inContainer(port, secure) : fromMaven(port, secure));
  const start = async (): Promise<void> => {
    await broker.start();
    await eventually(async () => {
      const admin = kafkaClient(broker.address).admin();
      try {
        await admin.connect();
        if ((await admin.describeCluster()).brokers.length === 0)
          throw new Error('the broker has not registered');
      } finally {
        await admin.disconnect();
      }
    }, 90_000);
  };
  await start();
  return { ...broker, start };
}

function properties(
  listenOn: string,
  port: number,
  controllerPort: number,
  secure?: SecureListener,
): Record<string, string> {
  const also = (host: string): string => (secure ? `,SECURE://${host}:${secure.port}` : '');
  return {
    ...(secure && secureProperties(secure)),
    'process.roles': 'broker,controller',
    'node.id': '1',
    'controller.quorum.voters': `1@127.0.0.1:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://${listenOn}:${port},CONTROLLER://127.0.0.1:${controllerPort}${also(listenOn)}`,
    'advertised.listeners': `PLAINTEXT://127.0.0.1:${port}${also('127.0.0.1')}`,
    // With the default of three replicas, no consumer could join a group on one broker.
    'offsets.topic.replication.factor': '1',
    'offsets.topic.num.partitions': '1',
    'group.initial.rebalance.delay.ms': '0',
    'auto.create.topics.enable': 'false',
  };
}

function secureProperties({ cert, key, username, password }: SecureListener): Record<string, string> {
  return {
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL',
    'sasl.enabled.mechanisms': 'PLAIN',
    // Its user may do anything, until a test gives a topic or a group an access list.
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'allow.everyone.if.no.acl.found': 'true',
    'super.users': 'User:ANONYMOUS',
    'listener.name.secure.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";`,
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.certificate.chain': cert.replaceAll('\n', ' '),
    'ssl.keystore.key': key.replaceAll('\n', ' '),
  };
}

async function inContainer(port: number, secure?: SecureListener): Promise<TestKafka> {
  const { GenericContainer, getContainerRuntimeClient } = await import('testcontainers');
  const variables = Object.entries(properties('0.0.0.0', port, 9093, secure)).map(
    ([name, value]): [string, string] => [`KAFKA_${name.toUpperCase().replaceAll('.', '_')}`, value],
  );
  const container = await new GenericContainer(`apache/kafka:${brokerVersion()}`)
    .withEnvironment(Object.fromEntries(variables))
    .withExposedPorts(...[port, secure?.port ?? []].flat().map((each) => ({ container: each, host: each })))
    .start();
  const { container: engine } = await getContainerRuntimeClient();
  return {
    address: `127.0.0.1:${port}`,
    stop: () => engine.stop(engine.getById(container.getId()), { timeout: 30_000 }),
    start: () => container.restart(),
    close: () => container.stop(),
  };
}

function jarFolder(): string {
  return join(workspaceRoot, '.cache', `kafka-${brokerVersion()}`);
}

async function resolveJars(): Promise<string> {
  const folder = jarFolder();
  if (!existsSync(folder)) {
    const staging = `${folder}.${process.pid}`;
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    await run('mvn', ['-q', '-B', '-f', pom, goal, `-DoutputDirectory=${staging}`]);
    renameSync(staging, folder);
  }
  return join(folder, '*');
}

async function fromMaven(port: number, secure?: SecureListener): Promise<TestKafka> {
  const java = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', await resolveJars()];
  const folder = temporaryFolder();
  const config = join(folder.path, 'server.properties');
  const settings = {
    ...properties('127.0.0.1', port, await freePort(), secure),
    'log.dirs': join(folder.path, 'data'),
  };
  writeFileSync(
    config,
    Object.entries(settings)
      .map((entry) => entry.join('='))
      .join('\n'),
  );
  const clusterId = randomBytes(16).toString('base64url');
  await run('java', [
    ...java,
    'kafka.tools.StorageTool',
    'format',
    `--cluster-id=${clusterId}`,
    '-c',
    config,
  ]);

  let broker: WatchedProcess | undefined;
  const stop = async (): Promise<void> => broker?.stop();
  return {
    address: `127.0.0.1:${port}`,
    stop,
    start() {
      const log = openSync(join(folder.path, 'broker.log'), 'a');
      broker = startWatched(
        { command: 'java', args: [...java, 'kafka.Kafka', config], options: {}, stopSignal: 'SIGTERM' },
        log,
      );
      closeSync(log);
      return Promise.resolve();
    },
    close: () => stop().then(() => folder.remove()),
  };
}
