import { expect, test } from 'vitest';
import { pollInterval } from './polling';

test.each([
  [0, 5_000],
  [1_000, 5_000],
  [4_000, 20_000],
  [100_000, 60_000],
])('a list of %i rows is read again after %i ms', (length, pause) => {
  expect(pollInterval(Array.from({ length }), 5_000)).toBe(pause);
});
