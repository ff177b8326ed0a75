import { expect, test } from 'vitest';
import { withGaps } from './gaps';

function drawn(times: number[], step: number): (number | null)[] {
  return withGaps(times, step).align(times);
}

test('an outage breaks the line', () => {
  expect(drawn([0, 10, 20, 300, 310], 10)).toEqual([0, 10, 20, null, 300, 310]);
  expect(drawn([0, 10, 300], 10)).toEqual([0, 10, null, 300]);
});

test('an agent that is slower than the step, or changes its interval, leaves the line unbroken', () => {
  const times = [0, 10, 20, 30, 40, 100, 160, 220, 280, 340];
  expect(drawn(times, 5)).toEqual(times);
});
