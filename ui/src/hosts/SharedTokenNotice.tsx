import type { ReactElement } from 'react';
import { useFleet } from '../fleet/live';
import { Notice } from '../kit/states';
import { count } from '../text/format';

/** Counts the hosts that any holder of the shared token could speak for. */
export function SharedTokenNotice({ action }: { action: ReactElement }): ReactElement | null {
  const amount = useFleet(({ hosts }) => hosts.filter((host) => host.access === 'shared_token').length);
  if (amount === 0) return null;
  return (
    <Notice tone="warn" action={action}>
      {count(amount, 'host')} still on the shared token. “Regenerate token” gives a host its own.
    </Notice>
  );
}
