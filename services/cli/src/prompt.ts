import { createInterface } from 'node:readline';
import { StartupError } from '@mcptt/contracts';
import { printable } from './output.js';

/** `run` gets the rest of the line. */
export type Verbs = Record<string, { usage?: string; help: string; run: (argument: string) => unknown }>;

/** Takes commands from standard input, one after the other. At a terminal a failure is only shown; in a script it ends the run. */
export async function prompt(verbs: Verbs): Promise<void> {
  const help = Object.entries(verbs).map(
    ([name, { usage = '', help }]) => `  ${`${name} ${usage}`.padEnd(26)} ${help}`,
  );
  const helpText = [...help, '  help, quit'].join('\n');
  if (process.stdin.isTTY) console.log(helpText);

  for await (const line of createInterface({ input: process.stdin })) {
    const [, name = '', argument = ''] = /^(\S*)\s*(.*)$/.exec(line.trim()) ?? [];
    if (name === 'quit') return;
    try {
      if (name === 'help') console.log(helpText);
      else if (Object.hasOwn(verbs, name)) await verbs[name]?.run(argument.replace(/^(["'])(.*)\1$/, '$2'));
      else if (name && !name.startsWith('#')) throw new Error('there is no such command; try help');
    } catch (error) {
      const sentence = printable(`${name}: ${(error as Error).message}`);
      if (!process.stdin.isTTY) throw new StartupError(sentence);
      console.error(sentence);
    }
  }
}
