import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ApiError } from '../api/errors';
import { runForEach, type Progress } from './run';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

async function run(
  change: (item: number) => Promise<unknown>,
  signal = new AbortController().signal,
): Promise<Progress<number> | undefined> {
  let last: Progress<number> | undefined;
  const items = Array.from({ length: 20 }, (_, item) => item);
  await Promise.all([runForEach(items, change, signal, (progress) => (last = progress)), vi.runAllTimersAsync()]);
  return last;
}

test('four run at a time, and one failure does not stop the rest', async () => {
  let active = 0;
  let most = 0;
  const last = await run(async (item) => {
    most = Math.max(most, ++active);
    await new Promise((resolve) => setTimeout(resolve, 10));
    active--;
    if (item === 3) throw new ApiError(404, 'No such host');
  });
  expect(most).toBe(4);
  expect(last).toEqual({ succeeded: 19, failures: [{ item: 3, error: 'No such host' }], state: 'ended' });
});

test('a 429 pauses every worker for as long as the hub asks', async () => {
  const openAt = Date.now() + 30_000;
  let denied = 0;
  const last = await run(async () => {
    if (Date.now() >= openAt) return;
    denied++;
    throw Object.assign(new ApiError(429, 'Slow down'), { retryAfterSeconds: 30 });
  });
  expect(denied).toBe(4);
  expect(last?.succeeded).toBe(20);
});

test('an endless 429 ends the run', async () => {
  const last = await run(() => Promise.reject(new ApiError(429, 'Slow down')));
  expect(last).toMatchObject({ succeeded: 0, state: 'ended', failures: [{ error: 'Slow down' }] });
});

test('nothing more starts after a stop, or after the session has ended', async () => {
  const stopper = new AbortController();
  expect((await run(async () => stopper.abort(), stopper.signal))?.succeeded).toBe(1);
  expect((await run(() => Promise.reject(new ApiError(401, 'Signed out'))))?.failures).toHaveLength(4);
});
