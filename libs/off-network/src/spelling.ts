/** Other makes of device spell ids in their own way. The machines and the journal know each user by one id. */
import { createHash } from 'node:crypto';
import { fullId, Id } from '@mcptt/contracts';
import type { Monp } from './monp.js';

const userFields = ['originatingUser', 'lastUser', 'sendingUser'] as const;
const mostRemembered = 1_024;
const longestRemembered = 1_000;

/** A `tel:` URI becomes a SIP one (RFC 3261 19.1.6). Parameters, headers and a display name are no part of an identity. */
function asSipUri(text: string, domain: string): string {
  const uri = (/<([^<>]*)>/.exec(text)?.[1] ?? text).trim();
  const number = /^tel:([^;]+)/i.exec(uri)?.[1];
  if (number) return fullId(number.replace(/[-.() ]/g, ''), domain);
  const at = uri.indexOf('@');
  return fullId(at < 0 ? uri : uri.slice(0, at) + uri.slice(at).replace(/[;?].*/s, ''), domain);
}

/** The id that a server would take. Whatever cannot be read as one gets a stand-in, since its emergency is no less real. */
export function idOnAir(text: string, domain: string): string {
  const id = Id.safeParse(asSipUri(text.slice(0, longestRemembered), domain)).data;
  if (id) return id;
  const legible = text.slice(0, 40).replace(/[^\w.+-]/g, '_');
  return `sip:${legible}-${createHash('sha256').update(text).digest('hex').slice(0, 8)}@unreadable.invalid`;
}

function respell(message: Monp, spell: (id: string) => string): Monp {
  const users = userFields.flatMap((field) => {
    const id: unknown = Reflect.get(message, field);
    return typeof id === 'string' ? [[field, spell(id)] as const] : [];
  });
  return { ...message, ...Object.fromEntries(users) };
}

/** What is sent about another user has their own spelling, or their device would not know its call or its alert in it. */
export class Spellings {
  private readonly heard = new Map<string, string>();
  private readonly domain: string;

  constructor(
    private readonly userId: string,
    private readonly groupId: string,
  ) {
    this.domain = groupId.slice(groupId.lastIndexOf('@') + 1);
  }

  /** The message with our ids in it; or nothing, if it is not about this group. */
  read(message: Monp): Monp | undefined {
    if (!('groupId' in message)) return undefined;
    if (message.groupId !== this.groupId && idOnAir(message.groupId, this.domain) !== this.groupId)
      return undefined;
    return respell({ ...message, groupId: this.groupId }, (text) => this.learn(text));
  }

  write(message: Monp): Monp {
    return respell(message, (id) => this.heard.get(id) ?? id);
  }

  private learn(text: string): string {
    const id = idOnAir(text, this.domain);
    this.heard.delete(id);
    if (id === text || id === this.userId || text.length > longestRemembered) return id;
    this.heard.set(id, text);
    const [oldest] = this.heard.keys();
    if (oldest && this.heard.size > mostRemembered) this.heard.delete(oldest);
    return id;
  }
}
