import { within } from '@mcptt/event-store';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

type Labels = Record<string, string>;
export type Reading = [labels: Labels, value: number];

const readWithinMs = 2_000;

/** One process's Prometheus metrics. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly readers = new Map<string, (() => Promise<Reading[]> | Reading[])[]>();

  readonly contentType = this.registry.contentType;

  constructor() {
    // Sampling the event loop at the default 10 ms would keep an idle process awake.
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 250 });
  }

  /** Services in one process that ask for the same name share it. */
  counter(name: string, help: string, ...labelNames: string[]): Counter {
    const shared = this.registry.getSingleMetric(name) as Counter | undefined;
    return shared ?? new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  seconds(name: string, help: string, ...labelNames: string[]): Histogram {
    const buckets = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2.5, 5];
    return new Histogram({ name, help, labelNames, buckets, registers: [this.registry] });
  }

  /** Read at each scrape, from every service that offers it. What cannot be read in time is left out. */
  gauge(name: string, help: string, labelNames: string[], read: () => Promise<Reading[]> | Reading[]): void {
    const known = this.readers.get(name);
    if (known) return void known.push(read);
    const readers = [read];
    this.readers.set(name, readers);
    new Gauge({
      name,
      help,
      labelNames,
      registers: [this.registry],
      async collect() {
        const readings = await Promise.all(
          readers.map((each) =>
            within(
              readWithinMs,
              (async () => each())().catch(() => []),
            ),
          ),
        );
        this.reset();
        for (const [labels, value] of readings.flatMap((each) => each ?? [])) this.set(labels, value);
      },
    });
  }

  text(): Promise<string> {
    return this.registry.metrics();
  }
}
