/** Watching for a host's first report, in the dialog that gave out its token. */
import { useState, type ReactElement } from 'react';
import { Link } from 'wouter';
import { useApi } from '../api/queries';
import type { HostAccess, HostDetail, HostRow } from '../api/types';
import { useHosts } from '../fleet/live';
import { closeDialog } from '../kit/Dialog';
import { Notice } from '../kit/states';
import { count } from '../text/format';

export type NamedHost = Pick<HostRow, 'id' | 'name'>;

function Arrived({ hosts, awaited }: { hosts: NamedHost[]; awaited: string }): ReactElement {
  const [first] = hosts;
  if (!first) {
    return (
      <div className="notice neutral">
        <span className="spinner" />
        Waiting for {awaited}…
      </div>
    );
  }
  if (hosts.length > 1) return <Notice tone="good">{count(hosts.length, 'new host')} are reporting.</Notice>;
  return (
    <Notice tone="good">
      {first.name} is reporting.{' '}
      <Link href={`/hosts/${first.id}`} onClick={closeDialog}>
        Open its page
      </Link>
    </Notice>
  );
}

/** Being online is not enough: after a rotation, that may still be the old token's doing. */
export function HostArrival({ host }: { host: NamedHost }): ReactElement {
  const { data, isFetchedAfterMount } = useApi<HostDetail>(`/v1/hosts/${host.id}`, { refetchInterval: 1_000 });
  // The host's newest token is the one that was just given out, or the key-bound one that its agent swapped it for.
  const arrived = isFetchedAfterMount && data?.status === 'online' && data.token?.last_used_at;
  return <Arrived hosts={arrived ? [host] : []} awaited={`${host.name} to report with this token`} />;
}

/** For a token whose agents name their own hosts. */
export function NewHostArrivals({ access }: { access: HostAccess }): ReactElement {
  const hosts = useHosts().filter((host) => host.access === access);
  const [known] = useState(() => new Set(hosts.map(({ id }) => id)));
  return (
    <Arrived hosts={hosts.filter(({ id, status }) => status === 'online' && !known.has(id))} awaited="a new host" />
  );
}
