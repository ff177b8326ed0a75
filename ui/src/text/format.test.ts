import { expect, test } from 'vitest';
import { age, bytes, clockSkew, diskSpace, duration, percent, rate } from './format';

test.each([
  [percent(null), '–'],
  [percent(0), '0%'],
  [percent(0.44), '0.4%'],
  [percent(99.4), '99%'],
  [bytes(1536), '1.5 KiB'],
  [bytes(32 * 1024 ** 3), '32 GiB'],
  [diskSpace(50, 100, 53), '50 B of 100 B'],
  [diskSpace(20, 100, 56), '20 B used'],
  [rate(999), '999 B/s'],
  [rate(999_900), '1 MB/s'],
  [duration(59.9), '59s'],
  [duration(90_000), '1d 1h'],
  [age(7_300), '2h ago'],
  [age(-90_000), 'in 1d'],
  [clockSkew(-599), 'Clock is 10m behind'],
])('%s is %s', (shown, expected) => {
  expect(shown).toBe(expected);
});
