import { expect, it } from 'vitest';
import { Agenda } from './agenda.js';

const drain = (agenda) => Array.from({ length: 100 }, () => agenda.take()).filter(Boolean);

it('serves priority calls first, and keeps places for them', () => {
  const agenda = new Agenda();
  for (let index = 0; index < 100; index++) agenda.place(`ordinary ${index}`, 'normal');
  expect(drain(agenda)).toHaveLength(16);
  agenda.place('peril', 'imminent-peril');
  agenda.place('ordinary 99', 'emergency');
  expect(drain(agenda)).toEqual(['ordinary 99', 'peril']);
});

it('has one request in flight for a bearer', () => {
  const agenda = new Agenda();
  agenda.place('a', 'normal');
  expect(drain(agenda)).toEqual(['a']);
  agenda.place('a', 'emergency');
  expect(drain(agenda)).toEqual([]);
});
