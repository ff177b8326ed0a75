/** Makes one change to many items, a few at a time, and slows down when the hub asks it to. */
import { ApiError, hasStatus, messageOf } from '../api/errors';

const CONCURRENCY = 4;
const MAX_ATTEMPTS = 6;
const DEFAULT_WAIT_SECONDS = 2;

export interface Progress<Item> {
  succeeded: number;
  failures: { item: Item; error: string }[];
  state: 'running' | 'throttled' | 'ended';
}

/** Every further item would fail the same way, or ask for the password again. */
function isFatal(error: unknown): boolean {
  return !(error instanceof ApiError) || hasStatus(error, 401, 429) || error.code === 'REAUTH_REQUIRED';
}

/** After `signal` aborts, requests that are under way finish and no more start. */
export async function runForEach<Item>(
  items: Item[],
  change: (item: Item) => Promise<unknown>,
  signal: AbortSignal,
  onProgress: (progress: Progress<Item>) => void,
): Promise<void> {
  const queue = items.values();
  const failures: Progress<Item>['failures'] = [];
  let succeeded = 0;
  let resumeAt = 0;
  let hasGivenUp = false;
  const isStopped = (): boolean => hasGivenUp || signal.aborted;
  const publish = (state: Progress<Item>['state']): void => onProgress({ succeeded, failures: [...failures], state });

  async function attempt(item: Item, number: number): Promise<void> {
    // In short naps, so that stopping need not wait for the end of a long pause.
    while (Date.now() < resumeAt && !isStopped()) await new Promise((resolve) => setTimeout(resolve, 100));
    if (isStopped()) return;
    try {
      await change(item);
      succeeded++;
    } catch (error) {
      if (hasStatus(error, 429) && number < MAX_ATTEMPTS) {
        const seconds = (error as ApiError).retryAfterSeconds ?? DEFAULT_WAIT_SECONDS * number;
        resumeAt = Math.max(resumeAt, Date.now() + seconds * 1000);
        publish('throttled');
        return attempt(item, number + 1);
      }
      failures.push({ item, error: messageOf(error) });
      hasGivenUp ||= isFatal(error);
    }
    publish(Date.now() < resumeAt ? 'throttled' : 'running');
  }

  async function work(): Promise<void> {
    for (const item of queue) await attempt(item, 1);
  }

  await Promise.all(Array.from({ length: CONCURRENCY }, work));
  publish('ended');
}
