import type { ReactElement } from 'react';
import { Banner } from '../components/states';
import { useFleet } from '../fleet/live';
import { count } from '../text/format';

/** Counts the hosts that any holder of the shared token could report as. */
export function SharedTokenBanner({ action }: { action: ReactElement }): ReactElement | null {
  const amount = useFleet(({ hosts }) => hosts.filter((host) => host.access === 'shared_token').length);
  if (amount === 0) return null;
  return (
    <Banner tone="warn" action={action}>
      {count(amount, 'host')} still on the shared token. Use “Regenerate token” to give each host its own.
    </Banner>
  );
}
