import { createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { migration, type Sql } from '@mcptt/event-store';

export const signingKeyMigration = migration(
  'SigningKey1797600000003',
  `CREATE TABLE signing_key (
     only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
     private_key text NOT NULL,
     created_at timestamptz NOT NULL DEFAULT now()
   )`,
);

export function newSigningKey(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** A service's own key, made at first start. Of copies that start together, the first to store one wins. */
export async function loadSigningKey(sql: Sql): Promise<KeyObject> {
  await sql.query('INSERT INTO signing_key (private_key) VALUES ($1) ON CONFLICT DO NOTHING', [
    newSigningKey(),
  ]);
  const [row] = await sql.query<{ private_key: string }>('SELECT private_key FROM signing_key');
  return createPrivateKey(row?.private_key ?? '');
}
