import type { ReactElement } from 'react';
import { useSession } from '../shell/session.js';
import { BearerPolicyForm } from './bearer-policy.js';
import { Entries } from './entries.js';
import { Import } from './import.js';
import { aliases, groups, users } from './resources.js';

const tabs = {
  users: 'Users',
  groups: 'Groups',
  aliases: 'Aliases',
  bearers: 'Bearer policy',
  import: 'Import',
};

export function Directory({ tab }: { tab: string }): ReactElement {
  const { api } = useSession();
  const shown = Object.hasOwn(tabs, tab) ? tab : 'users';
  return (
    <div className="stack page">
      <div className="heading">
        <h1>Directory</h1>
        <nav aria-label="Directory">
          {Object.entries(tabs).map(([name, label]) => (
            <a key={name} href={`#/directory/${name}`} aria-current={name === shown ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
      </div>
      {shown === 'users' && <Entries resource={users} list={(query) => api.users(query)} />}
      {shown === 'groups' && <Entries resource={groups} list={(query) => api.groups(query)} />}
      {shown === 'aliases' && <Entries resource={aliases} list={(query) => api.aliases(query)} />}
      {shown === 'bearers' && <BearerPolicyForm />}
      {shown === 'import' && <Import />}
    </div>
  );
}
