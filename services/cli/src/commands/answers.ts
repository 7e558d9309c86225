/** Acknowledging a raise, and reading who has. */
import { StartupError } from '@mcptt/contracts';
import { actAs, type ActOptions } from '../connection.js';
import { show, table } from '../output.js';

export async function acknowledge(
  flowId: string,
  options: ActOptions & { automatic?: boolean },
): Promise<void> {
  const { automatic = false } = options;
  await (await actAs(options)).acknowledge(flowId, { automatic });
  show(options, { flowId, automatic }, () =>
    automatic ? "Acknowledged automatically, which is no person's answer." : 'Acknowledged.',
  );
}

export async function acknowledgements(
  flowId: string | undefined,
  options: ActOptions & { group?: string; call?: string },
): Promise<void> {
  const { group: groupId, call: callId } = options;
  const [of, ...more] = [flowId && { flowId }, groupId && { groupId }, callId && { callId }].filter(Boolean);
  if (!of || more.length > 0) throw new StartupError('Name one of a raise, --group and --call.');
  const answers = await (await actAs(options)).acknowledgements(of);

  show(options, answers, () => {
    const { raisedBy, acknowledged, declined, pending } = answers;
    const automatic = new Set(answers.automatic);
    const persons = acknowledged.filter((userId) => !automatic.has(userId));
    const rows = Object.entries({
      acknowledged: persons,
      'by their device only': [...automatic],
      declined,
      [answers.flowId ? 'no answer' : 'not asked']: pending,
    }).flatMap(([answer, userIds]) => userIds.map((userId) => [userId, answer]));
    const summary =
      rows.length === 0
        ? 'Nobody else is there to answer.'
        : `${persons.length} of ${rows.length} answered in person.`;
    return [`Raised by ${raisedBy}. ${summary}`, table(rows)].filter(Boolean).join('\n');
  });
}
