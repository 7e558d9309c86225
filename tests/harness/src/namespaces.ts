/** Network namespaces on one bridge, with no way out. They end with this process at the latest. */
import { execFileSync, spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';

export interface IsolatedHost {
  address: string;
  /** Put before a command, it runs that there. */
  prefix: string[];
}

export function canMakeNamespaces(): boolean {
  return spawnSync('unshare', ['--net', 'ip', 'link', 'add', 'probe', 'type', 'bridge']).status === 0;
}

export async function isolatedHosts(count: number): Promise<{ hosts: IsolatedHost[]; close(): void }> {
  const holders: ChildProcess[] = [];
  async function namespace(): Promise<{ pid: string; prefix: string[]; ip(command: string): void }> {
    const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo; exec cat']);
    holders.push(holder);
    await once(holder.stdout, 'data');
    const enter = ['--net', '--target', String(holder.pid)];
    return {
      pid: String(holder.pid),
      prefix: ['nsenter', ...enter],
      ip: (command) => execFileSync('nsenter', [...enter, 'ip', ...command.split(' ')]),
    };
  }

  const hub = await namespace();
  hub.ip('link add air up type bridge mcast_snooping 0');
  const hosts: IsolatedHost[] = [];
  for (let number = 1; number <= count; number++) {
    const host = await namespace();
    hub.ip(`link add port${number} master air up type veth peer name radio netns ${host.pid}`);
    host.ip(`address add 192.0.2.${number}/24 dev radio`);
    host.ip('link set radio up');
    hosts.push({ address: `192.0.2.${number}`, prefix: host.prefix });
  }
  return { hosts, close: () => holders.forEach((holder) => holder.kill()) };
}
