import type { Frame, Loss } from '@mcptt/client/public';
import { Store } from '../shared/store.js';

const storageKey = 'mcptt.dismissed-losses';
const mostKept = 50;

export const tookARaise = ({ commands }: Loss): boolean => commands.some(({ urgent }) => urgent);

/** What the database has lost. Snapshots go on listing each for a day, so the browser remembers which were dismissed. */
export class Losses {
  readonly shown = new Store<Loss[]>([]);
  private dismissed = JSON.parse(localStorage.getItem(storageKey) ?? '[]') as string[];

  take(frame: Frame): void {
    const told = frame.type === 'snapshot' ? (frame.losses ?? []) : frame.loss ? [frame.loss] : [];
    const news = told.filter(
      ({ id }) => !this.dismissed.includes(id) && !this.shown.value.some((loss) => loss.id === id),
    );
    if (news.length > 0) this.shown.set([...this.shown.value, ...news].slice(-mostKept));
  }

  dismiss(losses: Loss[]): void {
    this.dismissed = [...this.dismissed, ...losses.map(({ id }) => id)].slice(-2 * mostKept);
    localStorage.setItem(storageKey, JSON.stringify(this.dismissed));
    this.shown.set(this.shown.value.filter((loss) => !losses.includes(loss)));
  }
}
