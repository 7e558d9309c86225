import { once } from 'node:events';
import { Device, MemoryJournal, MemoryNetwork, uploadJournal } from '@mcptt/off-network';
import type { SampleUser } from '../sample.js';
import { short } from '../words.js';
import type { Stage } from './stage.js';

export async function offNetwork({ radios }: Stage): Promise<void> {
  console.log(
    '\nThree of them go into a tunnel, with no coverage. Their radios hear each other, on a simulated link.',
  );
  const network = new MemoryNetwork();
  const journals = new Map<SampleUser, MemoryJournal>();
  async function switchOn(name: SampleUser): Promise<Device> {
    const journal = new MemoryJournal();
    journals.set(name, journal);
    const device = new Device({
      profile: await radios[name].api.offNetworkProfile(name),
      link: network.link(name),
      journal,
    });
    return device.on('call-type', (news) =>
      console.log(
        `    ${name.padEnd(14)} knows: ${news.type} ${news.change === 'started' ? 'raised' : news.cause} by ${short(news.user)}`,
      ),
    );
  }

  const [scout, medic] = [await switchOn('firefighter-1'), await switchOn('medic')];
  console.log('  Firefighter 1 smells gas, and raises imminent peril.');
  scout.raise('imminent-peril');
  await once(scout, 'response');

  const commander = await switchOn('commander');
  console.log('  The commander comes into range, and looks for a call.');
  commander.call();
  await once(commander, 'call-type');
  console.log('  The valve is shut, and the commander cancels.');
  commander.cancel();
  await Promise.all([scout, medic].map((device) => once(device, 'call-type')));
  for (const device of [scout, medic, commander]) device.close();

  for (const [name, journal] of journals) {
    const { accepted } = await uploadJournal(journal, (records) =>
      radios[name].api.uploadOffNetwork(records),
    );
    console.log(`  Back in coverage, ${name} uploads ${accepted} records.`);
  }
}
