/** How a command that is a client of a running system reaches it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@mcptt/client';
import { StartupError } from '@mcptt/contracts';
import { HttpUrl, readSetting } from '@mcptt/runtime/variables';

export interface ConnectionOptions {
  url: string;
  tokenFile?: string;
  dataDir: string;
}

export function connect({ url, tokenFile, dataDir }: ConnectionOptions): Client {
  const file = tokenFile ?? join(dataDir, 'admin.token');
  let token = tokenFile ? undefined : process.env.MCPTT_TOKEN;
  try {
    token ||= readFileSync(file, 'utf8');
  } catch {
    throw new StartupError(`There is no token in ${file}: give --token-file, or set MCPTT_TOKEN.`);
  }
  return new Client(readSetting('--url', url, HttpUrl), token.trim());
}

/** The server checks the token; this only reads whose it claims to be. */
export function subjectOf({ token }: Client): string {
  try {
    return (JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString()) as { sub: string })
      .sub;
  } catch {
    throw new StartupError('The token is not a JWT.');
  }
}

/** A user's text must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\uFFFD');
}

/** With a user named, the given token is an admin's, and gets one for them. */
export async function connectAs(user: string | undefined, options: ConnectionOptions): Promise<Client> {
  const given = connect(options);
  return user && user !== subjectOf(given)
    ? new Client(given.url, (await given.issueToken({ subject: user })).token)
    : given;
}
