/** One short notice at a time, read out by screen readers. */
import { useSyncExternalStore, type ReactElement } from 'react';
import { createStore } from './store';

const SHOWN_MS = 6_000;
const notice = createStore('');
let timer: ReturnType<typeof setTimeout> | undefined;

export function toast(message: string): void {
  notice.set(message);
  clearTimeout(timer);
  timer = setTimeout(() => notice.set(''), SHOWN_MS);
}

export function Toaster(): ReactElement {
  const message = useSyncExternalStore(notice.subscribe, notice.get);
  return (
    <div role="status" aria-live="polite">
      {message && <div className="toast">{message}</div>}
    </div>
  );
}
