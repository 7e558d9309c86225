import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { maxTokenSeconds, type Role } from '@mcptt/contracts';
import type { Tokens } from '@mcptt/gateway';

const renewWithinSeconds = 30 * 24 * 3600;

/** The token in the file, which is written anew if it is missing, not this system's, or about to expire. */
export async function keepToken(
  file: string,
  tokens: Tokens,
  subject: string,
  roles: Role[],
): Promise<string> {
  const kept = existsSync(file) ? readFileSync(file, 'utf8').trim() : '';
  const claims = await tokens.verify(kept).catch(() => undefined);
  if (claims && claims.exp > Date.now() / 1000 + renewWithinSeconds) return kept;

  const { token } = await tokens.issue({ subject, roles, ttlSeconds: maxTokenSeconds });
  writeFileSync(`${file}.new`, token, { mode: 0o600 });
  renameSync(`${file}.new`, file);
  return token;
}
