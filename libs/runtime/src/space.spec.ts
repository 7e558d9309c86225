import { expect, it } from 'vitest';
import { isLow } from './space.js';

it.each([
  [1.9, 8, true],
  [2.1, 8, false],
  [9, 100, true],
  [11, 100, false],
  [49, 4_000, true],
  [51, 4_000, false],
])('takes %d of %d GiB for low: %s', (free, size, expected) => {
  expect(isLow({ free: free * 2 ** 30, size: size * 2 ** 30 })).toBe(expected);
});
