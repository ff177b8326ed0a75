/** Waits for a host's first report, in the dialog that shows its token. */
import { useState, type ReactElement } from 'react';
import { Link } from 'wouter';
import { useApi } from '../api/queries';
import type { HostAccess, HostRow } from '../api/types';
import { closeDialog } from '../components/Dialog';
import { Banner } from '../components/states';
import { useHosts } from '../fleet/live';
import { count } from '../text/format';

export type NamedHost = Pick<HostRow, 'id' | 'name'>;

function ReportStatus({ hosts, awaited }: { hosts: NamedHost[]; awaited: string }): ReactElement {
  const [first] = hosts;
  if (!first) {
    return (
      <div className="banner neutral">
        <span className="spinner" />
        Waiting for {awaited}…
      </div>
    );
  }
  if (hosts.length > 1) return <Banner tone="good">{count(hosts.length, 'new host')} are reporting.</Banner>;
  return (
    <Banner tone="good">
      {first.name} is reporting.{' '}
      <Link href={`/hosts/${first.id}`} onClick={closeDialog}>
        Open its page
      </Link>
    </Banner>
  );
}

/** Being online is not enough: after a rotation, the agent may still be using the old token. */
export function FirstReportStatus({ host }: { host: NamedHost }): ReactElement {
  const { data, isFetchedAfterMount } = useApi('/v1/hosts/{id}', { path: { id: host.id }, refetchInterval: 1_000 });
  // The host's newest token is the one just issued, or the key-bound token that the agent exchanged it for.
  const arrived = isFetchedAfterMount && data?.status === 'online' && data.token?.last_used_at;
  return <ReportStatus hosts={arrived ? [host] : []} awaited={`${host.name} to report with this token`} />;
}

/** For a token whose agents name their own hosts. */
export function NewHostsStatus({ access }: { access: HostAccess }): ReactElement {
  const hosts = useHosts().filter((host) => host.access === access);
  const [known] = useState(() => new Set(hosts.map(({ id }) => id)));
  return (
    <ReportStatus
      hosts={hosts.filter(({ id, status }) => status === 'online' && !known.has(id))}
      awaited="a new host"
    />
  );
}
