/** Relative times, updated by one shared timer. */
import { useSyncExternalStore, type ReactElement } from 'react';
import { hubNow } from '../fleet/clock';
import { age, dateTime } from '../text/format';
import { createStore } from './store';

const seconds = createStore(0);
setInterval(() => seconds.set(seconds.get() + 1), 1_000);

type Instant = string | null | undefined;

export function Ago({ time, never = 'Never' }: { time: Instant; never?: string }): ReactElement {
  useSyncExternalStore(seconds.subscribe, seconds.get);
  if (!time) return <span className="muted">{never}</span>;
  return (
    <time dateTime={time} title={dateTime(time)}>
      {age((hubNow() - Date.parse(time)) / 1000)}
    </time>
  );
}

/** When, and from where, a credential was last used. */
export function LastUse({ time, from }: { time: Instant; from: string | null | undefined }): ReactElement {
  return (
    <>
      <Ago time={time} />
      {from && <small>from {from}</small>}
    </>
  );
}
