import { Client } from '@mcptt/client';
import { Command } from './command.js';

export interface TestPcf {
  url: string;
  /** Reaches the simulator's control port. */
  control: Client;
  close(): Promise<unknown>;
}

/** `mcptt simulate pcf`, on free ports. */
export async function startPcf(...flags: string[]): Promise<TestPcf> {
  const command = new Command(['simulate', 'pcf', '--port', '0', '--quiet', ...flags]);
  const url = await command.printed(/listening at (\S+),/);
  return {
    url,
    control: new Client(await command.printed(/steered at (\S+)\n/), ''),
    close: () => command.stop(),
  };
}
