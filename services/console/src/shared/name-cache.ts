import type { Client } from '@mcptt/client/public';
import { shortId } from './format.js';
import { Store } from './store.js';

const idsPerRequest = 1_000;
const mostKept = 50_000;
const refreshMs = 15_000;

/** Display names, fetched in batches as they are first shown. Until then, and if that fails, the id stands in. */
export class Names {
  readonly version = new Store(0);
  private readonly known = new Map<string, { name?: string; askedAt: number }>();
  private wanted: string[] = [];

  constructor(
    private readonly api: Client,
    private readonly viewer: string,
  ) {}

  of(id: string): string {
    const { name, askedAt = -Infinity } = this.known.get(id) ?? {};
    if (performance.now() - askedAt > refreshMs) {
      if (this.known.size >= mostKept) this.known.clear();
      this.known.set(id, { name, askedAt: performance.now() });
      if (this.wanted.push(id) === 1) setTimeout(() => void this.fetch());
    }
    return name ?? shortId(id, this.viewer);
  }

  forget(id: string): void {
    this.known.delete(id);
  }

  private async fetch(): Promise<void> {
    for (const all = this.wanted.splice(0); all.length > 0;) {
      const ids = all.splice(0, idsPerRequest);
      const answer = await this.api.names(ids).catch(() => undefined);
      if (!answer) return;
      const changed = ids.some((id) => this.known.get(id)?.name !== answer.names[id]);
      for (const id of ids) this.known.set(id, { name: answer.names[id], askedAt: performance.now() });
      if (changed) this.version.set(this.version.value + 1);
    }
  }
}
