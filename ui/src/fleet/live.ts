/** The one live fleet that every component reads. */
import { useEffect, useSyncExternalStore } from 'react';
import type { HostRow } from '../api/types';
import { createStore } from '../components/store';
import { followFleet, NO_FLEET, type Fleet } from './feed';

const store = createStore(NO_FLEET);

/** Feeds the fleet while the calling component is mounted. */
export function useFleetFeed(token?: string, onCredentialChanged?: () => void): void {
  useEffect(() => {
    const stop = followFleet({ onChange: store.set, onCredentialChanged }, token);
    return () => {
      stop();
      store.set(NO_FLEET);
    };
  }, [token, onCredentialChanged]);
}

/** Renders again only when the picked value changes, so `pick` must not build a new object. */
export function useFleet<T>(pick: (fleet: Fleet) => T): T {
  return useSyncExternalStore(store.subscribe, () => pick(store.get()));
}

export function useHosts(): HostRow[] {
  return useFleet((fleet) => fleet.hosts);
}

export function useHost(id: number): HostRow | undefined {
  return useFleet((fleet) => fleet.hosts.find((host) => host.id === id));
}
