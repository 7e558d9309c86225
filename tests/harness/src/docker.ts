let host: Promise<string | undefined> | undefined;

/** Where the ports of a Docker engine's containers are reached, if an engine answers. It may be another machine. */
export function engineHost(): Promise<string | undefined> {
  host ??= import('testcontainers')
    .then(({ getContainerRuntimeClient }) => getContainerRuntimeClient())
    .then(
      ({ info }) => info.containerRuntime.host,
      (cause: unknown) => {
        // Whoever names an engine must not take a run without it for a run with it.
        if (process.env.DOCKER_HOST) throw new Error('No engine answers at DOCKER_HOST.', { cause });
        return undefined;
      },
    );
  return host;
}

/** The variables are those of docker-compose.yml. */
export function imageOf(variable: 'MCPTT_KAFKA_IMAGE' | 'MCPTT_POSTGRES_IMAGE', upstream: string): string {
  return process.env[variable] || upstream;
}
