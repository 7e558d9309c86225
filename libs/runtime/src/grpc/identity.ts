/**
 * How services authenticate each other: mutual TLS, with one self-signed certificate that each derives from
 * a shared secret. So there is no authority to run and nothing to expire, and the secret never crosses the network.
 */
import { createPrivateKey, createPublicKey, hkdfSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { StartupError } from '@mcptt/contracts';
import { connect, describeError } from '@mcptt/event-store';
import type pg from 'pg';

export interface ServiceIdentity {
  cert: Buffer;
  key: Buffer;
}

export const serviceHostName = 'mcptt.internal';

/** One DER element (X.690 8.1). */
function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size =
    length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), content]);
}
const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');

/** Ed25519 signatures are deterministic, so the same secret gives the same bytes everywhere (RFC 5280 4.1, RFC 8410). */
function identityFrom(secret: string): ServiceIdentity {
  const ed25519 = sequence(der(0x06, hex('2b6570')));
  const seed = Buffer.from(hkdfSync('sha256', secret, '', 'mcptt service identity', 32));
  const pkcs8 = sequence(der(0x02, hex('00')), ed25519, der(0x04, der(0x04, seed)));
  const key = createPrivateKey({ key: pkcs8, format: 'der', type: 'pkcs8' });

  const commonName = sequence(der(0x06, hex('550403')), der(0x0c, Buffer.from(serviceHostName)));
  const name = sequence(der(0x31, commonName));
  const validity = sequence(
    der(0x17, Buffer.from('000101000000Z')),
    der(0x18, Buffer.from('99991231235959Z')),
  );
  const publicKey = createPublicKey(key).export({ type: 'spki', format: 'der' });
  const body = sequence(der(0x02, hex('01')), ed25519, name, validity, name, publicKey);
  const certificate = sequence(body, ed25519, der(0x03, hex('00'), sign(null, body, key)));
  return {
    cert: Buffer.from(new X509Certificate(certificate).toString()),
    key: Buffer.from(key.export({ type: 'pkcs8', format: 'pem' })),
  };
}

/** With no secret configured, services that share a database make one there. */
export async function loadIdentity(
  secret: string | undefined,
  databaseUrl: string,
): Promise<ServiceIdentity> {
  if (secret) return identityFrom(secret);
  let client: pg.Client | undefined;
  try {
    client = await connect(databaseUrl);
    await client.query(
      `SELECT pg_advisory_lock(hashtext('mcptt service secret'));
       CREATE SCHEMA IF NOT EXISTS shared;
       CREATE TABLE IF NOT EXISTS shared.service_secret (secret text NOT NULL)`,
    );
    await client.query(
      'INSERT INTO shared.service_secret SELECT $1 WHERE NOT EXISTS (SELECT FROM shared.service_secret)',
      [randomBytes(32).toString('hex')],
    );
    const [row] = (await client.query<{ secret: string }>('SELECT secret FROM shared.service_secret')).rows;
    if (!row) throw new Error('it lost the service secret');
    return identityFrom(row.secret);
  } catch (cause) {
    throw new StartupError(`The database at DATABASE_URL cannot be used: ${describeError(cause)}.`, {
      cause,
    });
  } finally {
    await client?.end();
  }
}
