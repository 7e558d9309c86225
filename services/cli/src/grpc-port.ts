import { checkAddress, Port, readSetting } from '@mcptt/runtime';

/** The public gRPC port that was asked for, once it is known to be free. */
export async function freeGrpcPort({ host, grpcPort }: { host: string; grpcPort: string }): Promise<number> {
  const port = readSetting('--grpc-port', grpcPort, Port);
  await checkAddress({ host, port }, '--grpc-port');
  return port;
}
