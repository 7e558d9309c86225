import { expect, it } from 'vitest';
import { urgentFirst } from './precedence.js';

it('lets a subject with an emergency overtake a backlog, but not its own earlier events', () => {
  const backlog = Array.from({ length: 100 }, (_, index) => ({
    subject: `group-${index}`,
    data: { level: 'normal' },
  }));
  const emergency = { subject: 'group-50', data: { level: 'emergency' } };
  expect(urgentFirst([...backlog, emergency])).toEqual([[backlog[50], emergency], backlog.toSpliced(50, 1)]);
  expect(urgentFirst(backlog)).toEqual([backlog]);
});
