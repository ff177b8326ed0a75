/** One short message at a time, announced by screen readers. */
import { useSyncExternalStore, type ReactElement } from 'react';
import { createStore } from './store';

const SHOWN_MS = 6_000;
const current = createStore('');
let timer: ReturnType<typeof setTimeout> | undefined;

export function toast(message: string): void {
  current.set(message);
  clearTimeout(timer);
  timer = setTimeout(() => current.set(''), SHOWN_MS);
}

export function Toaster(): ReactElement {
  const message = useSyncExternalStore(current.subscribe, current.get);
  return (
    <div role="status" aria-live="polite">
      {message && <div className="toast">{message}</div>}
    </div>
  );
}
