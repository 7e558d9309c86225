import { raisesIn, RecentMap } from '@mcptt/client';
import type { Frame, Raise } from '@mcptt/contracts';
import { printable } from './output.js';
import { contactWords, lossWords, newsWords, raiseWords, type Naming } from './words.js';

const mostKept = 10_000;

/** Puts a stream's news of raises into indented lines. Many frames show the same raise, and it is told once. */
export class Narrator {
  private readonly told = new RecentMap<string, true>(mostKept);

  constructor(private readonly name: Naming) {}

  linesOf(frame: Frame): string[] {
    if (frame.type === 'snapshot') {
      this.told.clear();
      const lost = frame.users.flatMap(({ userId, contact, emergency }) =>
        contact?.online === false && (emergency ?? frame.raises.some((raise) => raise.userId === userId))
          ? `${this.name(userId)} is ${contactWords(contact)}`
          : [],
      );
      const losses = (frame.losses ?? []).flatMap((loss) => lossWords(loss, this.name));
      return [...this.linesOfRaises(raisesIn(frame)), ...[...lost, ...losses].map(indented)];
    }
    if (frame.loss) return lossWords(frame.loss, this.name).map(indented);
    const news = newsWords(frame, this.name);
    if (!news) return this.linesOfRaises(raisesIn(frame));
    if (frame.raise) this.told.set(frame.raise.flowId, true);
    return [indented(news)];
  }

  linesOfRaises(raises: Raise[]): string[] {
    return raises.flatMap((raise) => {
      if (this.told.has(raise.flowId)) return [];
      this.told.set(raise.flowId, true);
      return indented(raiseWords(raise, this.name));
    });
  }
}

const indented = (line: string): string => `  ${printable(line)}`;
